"""How each series bears on another: its weight in an estimate, and its correlation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.arrays import QUARTER_REACH, Floats, observed_mean
from model.data.correlations import by_quarter, duplicates, rank_correlations, without_crises
from model.data.measurement import measured_panel
from model.data.periods import Period
from model.data.seasonal.estimation import estimate_factors
from model.data.variables import NO_LEVELS, Observations, Variable, quarterly_mask
from model.errors import NumericalError
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import check_period

WINSORISED_AT = 4.0  # standard deviations, so that a crisis does not set a series' usual swing


def weight_shares(state: Conditioned, now: int, series_id: str, period: Period) -> dict[str, float]:
    """Return each modelled series' share of the usual swing in one estimate.

        share_i = s_i / Σ_j s_j        s_i² = Var[Σ_t w_ti x_ti] = Σ_t Σ_u w_ti w_ui γ_i(t − u)

    The w are the exact weights of the estimate's transformed value, and γ is the autocovariance
    over a series' own history. A published value has all the weight itself.
    """
    check_period(model := state.model, series_id, period, now)
    state = state.reaching(period.month)
    column, row = model.columns[series_id], max(period.month - model.start, QUARTER_REACH)
    swings = np.zeros(len(model.variables))
    if np.isnan(state.published[row, column]):
        posterior, weights = state.posterior, np.zeros(state.published.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            weights[posterior.observed] = posterior.weights(column, row, posterior.observed).sum(0)
        swings = _deviations(weights, np.clip(posterior.values, -WINSORISED_AT, WINSORISED_AT))
    if not np.isfinite(swings).all():
        raise NumericalError(f"the estimate of {series_id} for {period} is not finite")
    if not swings.any():
        swings[column] = 1.0
    return dict(zip(model.columns, (swings / swings.sum()).tolist(), strict=True))


def candidate_panel(
    observations: Observations, variables: Sequence[Variable], start: int, end: int
) -> Floats:
    """Return the transformed and adjusted values (T, n), of series that no model has too.

    Such a series has no seasonal factors, and X-13 is slow, so a fixed pattern is removed.
    """

    def with_pattern(variable: Variable) -> Variable:
        if not variable.is_adjusted or variable.seasonal_factors:
            return variable
        plain = replace(variable, seasonal_adjustment="none")
        factors = estimate_factors(plain, observations.get(variable.id, NO_LEVELS))
        return replace(variable, seasonal_factors=factors)

    with np.errstate(over="ignore", invalid="ignore"):
        panel = measured_panel(observations, [*map(with_pattern, variables)], start, end).published
    return np.where(abs(panel) < 1e100, panel, np.nan)


def correlations_with(
    panel: Floats, variables: Sequence[Variable], target: int, start: int
) -> Floats:
    """Return each series' correlation (n,) with one of them, outside that one's crises.

    It is by quarter if either of the two is quarterly, and missing if they overlap too little.
    """
    by_month, quarterly = (
        rank_correlations(periods, without_crises(periods[:, target])[:, None]).values[:, 0]
        for periods in (panel, by_quarter(panel, variables, start))
    )
    is_quarterly = quarterly_mask(variables)
    return np.where(is_quarterly | is_quarterly[target], quarterly, by_month)


def originals(panel: Floats, variables: Sequence[Variable], order: Sequence[str]) -> dict[str, str]:
    """Map each series that repeats one before it in `order` to the first such one."""
    columns = {variable.id: column for column, variable in enumerate(variables)}
    ranked = [columns[key] for key in order]
    earlier = np.tril(duplicates(panel, variables)[np.ix_(ranked, ranked)])
    return {key: order[row.argmax()] for key, row in zip(order, earlier, strict=True) if row.any()}


def _deviations(weights: Floats, values: Floats) -> Floats:
    """Return the standard deviation (n,) of each column's weighted sum, by convolution."""
    centred, length = np.nan_to_num(values - observed_mean(values)), 2 * len(values)
    spectrum = np.fft.rfft(weights, length, axis=0) * np.fft.rfft(centred, length, axis=0)
    squares = (np.fft.irfft(spectrum, length, axis=0) ** 2).sum(axis=0)
    return np.asarray(np.sqrt(squares / np.maximum((~np.isnan(values)).sum(axis=0), 1)))
