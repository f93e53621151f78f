"""Backcasts, nowcasts and forecasts with their bands, and the indicator, in display units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.panel import Observations, Variable
from model.data.periods import Period, months_of
from model.ensemble.fitted import Z68, FittedModel
from model.errors import ModelError, NumericalError
from model.nowcasting.update import Posterior, update

MAX_HORIZON_MONTHS = 60  # how far beyond the present a forecast may be asked for
_USUAL_PERIODS = (-1, 0, 1, 2)


class Kind(StrEnum):
    ACTUAL = "actual"
    BACKCAST = "backcast"
    NOWCAST = "nowcast"
    FORECAST = "forecast"


@dataclass(frozen=True)
class Estimate:
    series_id: str
    period: Period
    kind: Kind
    value: float
    std: float
    lower_68: float
    upper_68: float
    lower_90: float
    upper_90: float


@dataclass(frozen=True)
class Forecast:
    """All that one update publishes."""

    estimates: list[Estimate]
    indicator: Floats  # from the model's first month to the last month with data


def forecast(
    model: FittedModel,
    observations: Observations,
    now: int,
    requested: Sequence[tuple[str, Period]] | None = None,
) -> Forecast:
    """Estimate series from one vintage, with their bands and the composite indicator.

        value = display(μ)        band = display(μ ± z √v)

    μ and v are the ensemble's mean and variance in the transformed unit. z is a normal quantile or,
    for a validated model's target and components, the calibrated one. A period that is out is
    given as published.

    `now` is the current month, which tells backcasts from nowcasts and forecasts. `requested` holds
    pairs of series id and period; by default every series, from its previous period to two ahead.

        quarter = Period.parse("2016Q3")
        (gdp,) = forecast(model, observations, quarter.month, [("GDPC1", quarter)]).estimates
        print(gdp.value, gdp.lower_90, gdp.upper_90)
    """
    if requested is None:
        requested = [
            (variable.id, period)
            for variable in model.variables
            for period in usual_periods(Period.containing(now, variable.frequency))
        ]
    for series_id, period in requested:
        check_period(model, series_id, period, now)
    end = last_month(observations, now, [period for _, period in requested])
    if now < model.start + QUARTER_REACH:
        raise ModelError(f"{Period(now)} is before the model's sample, from {Period(model.start)}")
    with np.errstate(over="ignore", invalid="ignore"):
        panel = model.standardised(observations, end)
        posterior = update(model, panel)
        estimates = estimates_of(model, panel.published, posterior, requested, now)
        indicator = (posterior.composite() - model.indicator_mean) / model.indicator_scale
    if not np.isfinite(indicator).all():
        raise NumericalError("the indicator is not finite")
    return Forecast(estimates, indicator[: _months_with_data(panel.values)])


def smoothed_factors(
    model: FittedModel, member: int, observations: Observations, now: int
) -> Floats:
    """One member's factors, to the last month with data, (T, r)."""
    panel = model.standardised(
        observations, max(last_month(observations, now, []), model.start + 12)
    )
    alone = replace(model, members=(model.members[member],))
    return update(alone, panel).states[0].factors[: _months_with_data(panel.values)]


def last_month(observations: Observations, now: int, periods: Sequence[Period]) -> int:
    """Where the grid must end to hold the present quarter, these periods and all the data."""
    ends = [levels.dates[-1] for levels in observations.values() if len(levels.dates)]
    newest = int(months_of(np.array(ends, dtype="datetime64[D]")).max(initial=now))
    return max([newest + 2, *(period.month for period in periods)])


def usual_periods(current: Period) -> list[Period]:
    return [current + step for step in _USUAL_PERIODS]


def check_frequency(variable: Variable, period: Period) -> None:
    if period.frequency is not variable.frequency:
        example = Period.containing(period.month, variable.frequency)
        raise ModelError(
            f"{variable.id} is {variable.frequency}: ask for a period like {example}, not {period}"
        )


def check_period(model: FittedModel, series_id: str, period: Period, now: int) -> None:
    """Raise `ModelError` unless the model can estimate this period of the series."""
    check_frequency(model.variables[model.columns[series_id]], period)
    earliest = Period.containing(model.start + QUARTER_REACH, period.frequency)
    if period < earliest:
        raise ModelError(f"period {period} is before the model's sample; it starts at {earliest}")
    if period.month > now + MAX_HORIZON_MONTHS:
        raise ModelError(f"period {period} is more than {MAX_HORIZON_MONTHS} months ahead")


def displayed_bands(model: FittedModel, series: Ints, mean: Floats, deviation: Floats) -> Floats:
    """Each estimate, one std below and above it, and its 68% and 90% bands, (K, 7)."""
    inner, outer = model.half_widths[series].T
    reach = np.column_stack([0 * inner, -inner / Z68, inner / Z68, -inner, inner, -outer, outer])
    return model.displayed(series, mean[:, None] + deviation[:, None] * reach)


def _months_with_data(panel: Floats) -> int:
    return int(np.flatnonzero(~np.isnan(panel).all(axis=1)).max(initial=-1)) + 1


def estimates_of(
    model: FittedModel,
    panel: Floats,
    posterior: Posterior,
    requested: Sequence[tuple[str, Period]],
    now: int,
) -> list[Estimate]:
    """`panel` holds the published values, standardised."""
    series = np.array([model.columns[series_id] for series_id, _ in requested], dtype=np.int64)
    rows = np.array([period.month - model.start for _, period in requested], dtype=np.int64)
    mean, variance = posterior.moments(series, rows)
    actual = ~np.isnan(panel[rows, series])
    mean = np.where(actual, panel[rows, series], mean)
    points = displayed_bands(model, series, mean, np.where(actual, 0.0, np.sqrt(variance)))
    if len(broken := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        series_id, period = requested[broken[0]]
        raise NumericalError(f"the estimate of {series_id} for {period} is not finite")
    return [
        Estimate(series_id, period, _kind(period, now, known), value, (high - low) / 2, *bands)
        for (series_id, period), known, (value, low, high, *bands) in zip(
            requested, actual.tolist(), points.tolist(), strict=True
        )
    ]


def _kind(period: Period, now: int, known: bool) -> Kind:
    if known:
        return Kind.ACTUAL
    if period.month < now:
        return Kind.BACKCAST
    return Kind.NOWCAST if period.month - period.frequency.months < now else Kind.FORECAST
