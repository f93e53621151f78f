"""Backcasts, nowcasts and forecasts with their bands, and the indicator, in display units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.periods import Frequency, Period, Year, first_month
from model.data.variables import Observations, Variable
from model.ensemble.fitted import Z68, FittedModel
from model.errors import ModelError, NumericalError
from model.nowcasting.conditioning import Conditioned, last_month
from model.nowcasting.distribution import Figure
from model.nowcasting.update import update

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
    period: Period | Year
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
    return forecast_of(Conditioned(model, observations, now + 2), now, requested)


def forecast_of(
    state: Conditioned, now: int, requested: Sequence[tuple[str, Period]] | None = None
) -> Forecast:
    model = state.model
    if requested is None:
        periods = {each: usual_periods(Period.containing(now, each)) for each in Frequency}
        requested = [(x.id, period) for x in model.variables for period in periods[x.frequency]]
    state = _checked(state, now, requested)
    found = _estimates(state, now, requested)
    with np.errstate(over="ignore", invalid="ignore"):
        indicator = (state.posterior.composite() - model.indicator_mean) / model.indicator_scale
    if not np.isfinite(indicator).all():
        raise NumericalError("the indicator is not finite")
    return Forecast(found, indicator[: _months_with_data(state.panel.values)])


def smoothed_factors(
    model: FittedModel, member: int, observations: Observations, now: int
) -> Floats:
    """One member's factors, to the last month with data, (T, r)."""
    panel = model.standardised(
        observations, max(last_month(observations, now, []), model.start + 12)
    )
    alone = replace(model, members=(model.members[member],))
    return update(alone, panel).states[0].factors[: _months_with_data(panel.values)]


def usual_periods(current: Period) -> list[Period]:
    return [current + step for step in _USUAL_PERIODS]


def check_frequency(variable: Variable, period: Period | Year) -> None:
    if isinstance(period, Period) and period.frequency is not variable.frequency:
        example = Period.containing(period.month, variable.frequency)
        raise ModelError(
            f"{variable.id} is {variable.frequency}: ask for a period like {example}, not {period}"
        )


def check_period(model: FittedModel, series_id: str, period: Period | Year, now: int) -> None:
    """Raise `ModelError` unless the model can estimate this period of the series."""
    variable = model.variables[model.columns[series_id]]
    check_frequency(variable, period)
    if period.month < model.start + QUARTER_REACH:
        earliest = Period.containing(model.start + QUARTER_REACH, variable.frequency)
        raise ModelError(f"period {period} is before the model's sample; it starts at {earliest}")
    if period.month > now + MAX_HORIZON_MONTHS:
        raise ModelError(f"period {period} is more than {MAX_HORIZON_MONTHS} months ahead")


def displayed_bands(model: FittedModel, series: Ints, mean: Floats, deviation: Floats) -> Floats:
    """Each estimate, one std below and above it, and its 68% and 90% bands, (K, 7)."""
    return model.displayed(series, mean[:, None] + deviation[:, None] * _reach(model, series))


def _reach(model: FittedModel, series: Ints) -> Floats:
    inner, outer = model.half_widths[series].T
    return np.column_stack([0 * inner, -inner / Z68, inner / Z68, -inner, inner, -outer, outer])


def _months_with_data(panel: Floats) -> int:
    return int(np.flatnonzero(~np.isnan(panel).all(axis=1)).max(initial=-1)) + 1


def estimates(
    state: Conditioned, now: int, requested: Sequence[tuple[str, Period | Year]]
) -> list[Estimate]:
    """Each in the state's unit for its series."""
    return _estimates(_checked(state, now, requested), now, requested)


def _estimates(
    state: Conditioned, now: int, requested: Sequence[tuple[str, Period | Year]]
) -> list[Estimate]:
    model = state.model
    series = np.array([model.columns[series_id] for series_id, _ in requested], dtype=np.int64)
    rows = np.array([period.month - model.start for _, period in requested], dtype=np.int64)
    mean, deviation = state.published[rows, series], np.zeros(len(rows))
    known = ~np.isnan(mean)
    displayed = model.displayed_ids - state.units.keys()
    derived = np.array(
        [
            not (key in displayed and isinstance(period, Period))
            and bool(state.measure(key, period))
            for key, period in requested
        ],
        dtype=bool,
    )
    with np.errstate(over="ignore", invalid="ignore"):
        if (own := ~known & ~derived).any():
            mean[own], variance = state.moments(series[own], rows[own])
            deviation[own] = np.sqrt(variance)
        points = displayed_bands(model, series, mean, deviation)
        places = np.flatnonzero(derived).tolist()
        for k, figure in zip(
            places, Figure.of_each(state, [requested[k] for k in places]), strict=True
        ):
            points[k], known[k] = figure.at(_reach(model, series[[k]])[0]), figure.is_known
    if len(broken := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        series_id, period = requested[broken[0]]
        raise NumericalError(f"the estimate of {series_id} for {period} is not finite")
    return [
        Estimate(series_id, period, _kind(period, now, is_known), value, (high - low) / 2, *bands)
        for (series_id, period), is_known, (value, low, high, *bands) in zip(
            requested, known.tolist(), points.tolist(), strict=True
        )
    ]


def _checked(
    state: Conditioned, now: int, requested: Sequence[tuple[str, Period | Year]]
) -> Conditioned:
    """On a grid that holds the periods, if they can be estimated."""
    model = state.model
    for series_id, period in requested:
        check_period(model, series_id, period, now)
    if now < model.start + QUARTER_REACH:
        raise ModelError(f"{Period(now)} is before the model's sample, from {Period(model.start)}")
    return state.reaching(max((period.month for _, period in requested), default=now))


def _kind(period: Period | Year, now: int, known: bool) -> Kind:
    if known:
        return Kind.ACTUAL
    if period.month < now:
        return Kind.BACKCAST
    return Kind.NOWCAST if first_month(period) <= now else Kind.FORECAST
