"""What forecasts are compared with: the published outcomes, and an AR(1) baseline."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from model.arrays import Floats, Ints, lagged
from model.backtesting.track_record import PastForecast
from model.data.figures import figures
from model.data.history import History, transformed_values
from model.data.measures import Measure
from model.data.panel import build_panel
from model.data.periods import Period
from model.data.projection import Projection
from model.data.variables import NO_LEVELS, Levels, Observations, Variable
from model.errors import ModelError

_EXTREME = 6.0  # robust standard deviations


def add_outcomes(
    forecasts: Sequence[PastForecast], history: History, variables: Sequence[Variable] = ()
) -> None:
    """Fill in each forecast's `first` and `latest` outcome, in place.

    `variables` have the seasonal factors of the model that forecast; by default the history's.
    """
    if not forecasts:
        return
    months = {text: Period.parse(text).month for text in {row.period for row in forecasts}}
    first, last = min(months.values()), max(months.values())
    variables = variables or history.variables
    columns = {variable.id: column for column, variable in enumerate(variables)}
    for name, panel in (
        ("first", history.first_releases(variables, first, last, published_figures).tolist()),
        ("latest", published_figures(history.latest, variables, first, last).tolist()),
    ):
        for row in forecasts:
            setattr(row, name, _finite(panel[months[row.period] - first][columns[row.series_id]]))


def published_figures(
    observations: Observations, variables: Sequence[Variable], first: int, last: int
) -> Floats:
    """Return the figures (T, n) of months `first` to `last`, each series in its own unit."""
    panel = transformed_values(observations, variables, first, last)
    for variable, column in zip(variables, panel.T, strict=True):
        if variable.displays(variable.unit):
            column[:] = variable.display(column)
        else:
            published = observations.get(variable.id, NO_LEVELS)
            column[:] = figures(variable, variable.unit, published, first, last)
    return panel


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
            months_ahead = np.array([at for _, at in rows])
            if variable.displays(variable.unit):
                values = variable.display(ar1(column, variable.frequency.months, months_ahead))
            else:
                published = known.get(variable.id, NO_LEVELS)
                values = np.array(
                    [_ar1_figure(variable, published, column, start, at) for _, at in rows]
                )
            for (row, _), value in zip(rows, values.tolist(), strict=True):
                row.ar1 = _finite(value)


def _ar1_figure(
    variable: Variable, published: Levels, column: Floats, start: int, row: int
) -> float:
    """Return the figure that an AR(1) of the transformed values implies, with its base effect."""
    measure = Measure(variable, variable.unit, Period(start + row, variable.frequency), published)
    try:
        projection = Projection.of(measure, measure.levels())
        rows = np.maximum(projection.months - start, 0)
        forecasts = ar1(column, variable.frequency.months, rows)
        with np.errstate(all="ignore"):
            return float(
                projection(np.where(np.isnan(column[rows]), forecasts, column[rows])[:, None])[0]
            )
    except ModelError:
        return np.nan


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
