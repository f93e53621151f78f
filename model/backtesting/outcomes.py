"""What forecasts are compared with: the published outcomes, and an AR(1) baseline."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints, lagged
from model.backtesting.track_record import PastForecast
from model.data.history import History
from model.data.measurement import measured_panel
from model.data.panel import build_panel
from model.data.periods import Period
from model.data.variables import Observations, Variable

_EXTREME = 6.0  # robust standard deviations


def add_outcomes(forecasts: Sequence[PastForecast], history: History) -> None:
    """Fill in each forecast's `first` and `latest` outcome, in place."""
    if not forecasts:
        return
    months = {text: Period.parse(text).month for text in {row.period for row in forecasts}}
    first, last, variables = min(months.values()), max(months.values()), history.variables
    latest = measured_panel(history.latest, variables, first - QUARTER_REACH, last).published
    for name, panel in (
        ("first", history.first_releases(variables, first, last)),
        ("latest", latest[QUARTER_REACH:]),
    ):
        shown = {each.id: each.display(panel[:, n]).tolist() for n, each in enumerate(variables)}
        for row in forecasts:
            setattr(row, name, _finite(shown[row.series_id][months[row.period] - first]))


def add_ar1(
    forecasts: Sequence[PastForecast],
    known: Observations,
    variables: Sequence[Variable],
    start: int,
) -> None:
    """Fill in `ar1` for forecasts made from the vintage `known`, on a sample from month `start`."""
    by_series = defaultdict(list)
    for row in forecasts:
        by_series[row.series_id].append((row, Period.parse(row.period).month - start))
    months = max((at for rows in by_series.values() for _, at in rows), default=0)
    panel = build_panel(known, variables, start, start + months)
    for variable, column in zip(variables, panel.T, strict=True):
        if rows := by_series.get(variable.id):
            values = ar1(column, variable.frequency.months, np.array([at for _, at in rows]))
            for (row, _), value in zip(rows, variable.display(values).tolist(), strict=True):
                row.ar1 = _finite(value)


def ar1(column: Floats, step: int, rows: Ints) -> Floats:
    """AR(1) forecasts of `rows` (K,) of a series, `column` (T,), with a value every `step` months.

        E[y_t+h | y_t] = c (1 + b + ... + b^(h−1)) + b^h y_t        |b| ≤ 1

    c and b are least squares without the outliers, which would otherwise decide them after 2020.
    """
    seen = np.flatnonzero(~np.isnan(column))
    if not len(seen):
        return np.full(len(rows), np.nan)
    distance = np.abs(column - np.median(column[seen]))
    spread = np.quantile(distance[seen], 0.9) / 1.645
    usual = np.where(distance > _EXTREME * spread, np.nan, column) if spread else column
    pairs = np.column_stack([usual, lagged(usual, step)])
    y, past = pairs[~np.isnan(pairs).any(axis=1)].T
    constant, slope = np.linalg.lstsq(np.column_stack([np.ones(len(y)), past]), y)[0]
    slope = min(max(slope, -1.0), 1.0)
    last = seen[np.maximum(np.searchsorted(seen, rows) - 1, 0)]
    steps = np.maximum((rows - last) // step, 1)
    drift = constant * np.cumsum(slope ** np.arange(steps.max(initial=1)))[steps - 1]
    return np.asarray(drift + slope**steps * column[last])


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
