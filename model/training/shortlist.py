"""Which series a model keeps when its spec sets `max_series`."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Floats, Mask, lagged
from model.data.correlations import (
    by_quarter,
    duplicates,
    innovations,
    rank_correlations,
    without_crises,
)
from model.data.schedule import MIN_LEAD_DAYS
from model.data.variables import Variable, quarterly_mask
from model.ensemble.spec import ModelSpec
from model.training.blocks import MIN_SERIES, block_masks

FALSE_DISCOVERIES = 0.02  # the share of the series that pass which may be noise
CLUSTER_LEVEL = 0.2  # lenient, since series that move together are seldom noise
FEWEST = 6  # series that are kept however weak the evidence, the target among them
HALVING_DELAY_DAYS = 180
REDUNDANCY = 0.5  # the share of its merit that a series loses if a kept one explains all of it


def passed_over(
    panel: Floats, variables: Sequence[Variable], target: int, start: int, spec: ModelSpec
) -> dict[str, str]:
    """Return the series of a transformed panel (T, n) that are not kept, each with the reason.

    The target, the series of written bridges and the best two of each block are always kept. The
    rest are taken one by one, the spec's `bridge_series` first, and then by

        merit = (|correlation| − its error) / (1 + delay / 180 days) · (1 − r² / 2)

    where r is the highest correlation with an indicator that was taken. Duplicates are skipped, and
    so is what cannot be told from noise. A panel that fits within `max_series` is kept whole.
    """
    if spec.max_series is None or len(variables) <= spec.max_series:
        return {}
    ids = [variable.id for variable in variables]
    delays = np.array([variable.delay_days for variable in variables])
    quarters = by_quarter(panel, variables, start)
    periods = quarters if quarterly_mask(variables)[target] else panel
    strength, p_target = _relevance(periods, target)
    is_signal = _signals(p_target, _comovement(panel, quarters), target)
    merit = np.maximum(strength, 0.01) / (1 + np.maximum(delays, 0) / HALVING_DELAY_DAYS)
    overlap = np.nan_to_num(rank_correlations(periods, periods).values) ** 2
    overlap[:, target] = 0
    # A copy that comes out sooner is worth having.
    repeats = duplicates(panel, variables) & (delays[:, None] > delays - MIN_LEAD_DAYS)

    kept = np.isin(ids, [ids[target], *_bridged(spec)])
    for block in block_masks(spec.blocks, variables).values():
        best = np.argsort(-(merit + is_signal + 2 * kept), kind="stable")
        kept[best[block[best]][:MIN_SERIES]] = True
    preferred = np.isin(ids, spec.bridge_series)
    while kept.sum() < spec.max_series:
        eligible = ~kept & ~repeats[:, kept].any(axis=1)
        eligible &= is_signal | preferred | (kept.sum() < FEWEST)
        if not eligible.any():
            break
        scores = merit * (1 - REDUNDANCY * overlap[:, kept].max(axis=1)) + is_signal + 2 * preferred
        kept[np.where(eligible, scores, -1).argmax()] = True

    def reason(column: int) -> str:
        if len(originals := np.flatnonzero(repeats[column] & kept)):
            return f"a duplicate of {ids[originals[0]]}"
        if is_signal[column] or preferred[column]:
            return f"not among the best {spec.max_series} (max_series)"
        return f"no more related to {ids[target]} or its indicators than noise is (max_series)"

    return {ids[column]: reason(column) for column in np.flatnonzero(~kept).tolist()}


def _bridged(spec: ModelSpec) -> list[str]:
    terms = (key for bridge in spec.bridges for term in bridge.terms for key in term if key)
    return [*(bridge.series for bridge in spec.bridges), *terms]


def _relevance(periods: Floats, target: int) -> tuple[Floats, Floats]:
    """Return how strongly each series goes with the target (n,), and the p-value of that.

    It is the best of three forms: the series, its value a period before, and its change.
    """
    outcome, earlier = without_crises(periods[:, target])[:, None], lagged(periods, 1)
    forms = [rank_correlations(form, outcome) for form in (periods, earlier, periods - earlier)]
    strength = np.max([np.nan_to_num(abs(form.values) - form.errors) for form in forms], axis=0)
    p_values = len(forms) * np.min([form.p_values for form in forms], axis=0)
    return strength[:, 0], p_values[:, 0]


def _comovement(months: Floats, quarters: Floats) -> Floats:
    """Return the p-values (n, n) of the correlations of series' surprises, by month or quarter."""
    shocks = (innovations(months), innovations(quarters))
    p_values: Floats = 2 * np.minimum(*(rank_correlations(x, x).p_values for x in shocks))
    np.fill_diagonal(p_values, 1.0)
    return p_values


def _signals(p_target: Floats, p_pairs: Floats, target: int) -> Mask:
    """Return the series (n,) that are related to the target, directly or through others.

    Of 200 series of noise, a few match 80 quarters of GDP as well as a fair indicator does, but
    they move with nothing else. So the start is the clusters of series that plainly move together
    and of which one goes with the target. Then any series joins that goes with the target or with
    one that has joined, by Benjamini and Hochberg's rule, until no more do.
    """
    from scipy.sparse.csgraph import connected_components  # slow to load

    n = len(p_target)
    is_target = np.arange(n) == target
    linked = (p_pairs < FALSE_DISCOVERIES / (n * (n - 1) / 2)) & np.outer(~is_target, ~is_target)
    clusters = connected_components(linked, directed=False)[1]
    sizes = np.bincount(clusters)[clusters]
    passed: Mask = np.isin(clusters, clusters[(sizes > 1) & (p_target * sizes < CLUSTER_LEVEL)])
    while True:
        p_indirect = passed.sum() * p_pairs[:, passed].min(axis=1) if passed.any() else 1.0
        p_values = np.where(passed | is_target, 0.0, 2 * np.minimum(p_target, p_indirect))
        ordered = np.sort(p_values)
        cut = ordered[ordered <= FALSE_DISCOVERIES * np.arange(1, n + 1) / n].max()
        if not (joining := (p_values <= cut) & ~passed & ~is_target).any():
            return passed
        passed |= joining
