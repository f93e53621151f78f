"""Rival forecasts, such as a consensus or another model's, scored against ours by horizon."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from model.backtesting.track_record import OUTCOMES, Outcome, PastForecast
from model.data.periods import Period, month_of
from model.data.transforms import Unit
from model.scores import diebold_mariano, rmse

COMPOUNDING_UNITS = frozenset({Unit.PERCENT, Unit.ANNUAL_RATE})
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class RivalForecast:
    as_of: datetime
    period: str
    value: float


@dataclass(frozen=True)
class Rival:
    """One source's forecasts of one series."""

    source: str
    unit: Unit
    forecasts: Sequence[RivalForecast]

    def in_unit(self, unit: Unit) -> "Rival | None":
        """The same forecasts in another unit, or None if they alone do not determine it.

        1 + annual rate / 100 = (1 + percent / 100)^m        m periods in a year
        """
        if unit is self.unit:
            return self
        if {unit, self.unit} != COMPOUNDING_UNITS:
            return None

        def converted(row: RivalForecast) -> RivalForecast:
            periods = 12 // Period.parse(row.period).frequency.months
            power = periods if unit is Unit.ANNUAL_RATE else 1 / periods
            return replace(row, value=100 * ((1 + row.value / 100) ** power - 1))

        return Rival(self.source, unit, [converted(row) for row in self.forecasts])


@dataclass(frozen=True)
class RivalScore:
    """On the `count` periods that both forecast. A `ratio` below 1 means that ours were better."""

    source: str
    against: Outcome
    horizon: int
    count: int
    rmse: float
    rival_rmse: float
    ratio: float | None  # none if the rival made no error
    p_value: float  # Diebold-Mariano, two-sided
    mean_age_days: float  # by how much the rival's forecasts were older than ours


_Pair = tuple[PastForecast, RivalForecast]


def rival_scores(
    forecasts: Iterable[PastForecast], rival: Rival, max_age_days: int | None = None
) -> list[RivalScore]:
    """Score one series' forecasts against a rival's, which must be in the same unit.

        ratio = RMSE(ours) / RMSE(rival's)

    As in `scores`, a period counts once at each horizon, by our last forecast of that month. It is
    paired with the rival's last that was made by then, unless that is stale: from an earlier month,
    and so of a longer horizon, or with `max_age_days`, more calendar days older than that.
    """
    theirs: dict[str, list[RivalForecast]] = defaultdict(list)
    for each in sorted(rival.forecasts, key=lambda each: each.as_of):
        theirs[each.period].append(each)
    ours = {(row.horizon, row.period): row for row in sorted(forecasts, key=lambda row: row.as_of)}
    by_horizon: dict[int, list[_Pair]] = defaultdict(list)
    for (horizon, period), row in sorted(ours.items()):
        made = bisect_right(theirs[period], row.as_of, key=lambda each: each.as_of)
        if made and not _is_stale(last := theirs[period][made - 1], row.as_of, max_age_days):
            by_horizon[horizon].append((row, last))
    return [
        _score(rival.source, known, figure, horizon)
        for figure in OUTCOMES
        for horizon, pairs in sorted(by_horizon.items(), reverse=True)
        if (known := [pair for pair in pairs if getattr(pair[0], figure) is not None])
    ]


def _is_stale(forecast: RivalForecast, as_of: datetime, max_age_days: int | None) -> bool:
    if max_age_days is None:
        return month_of(forecast.as_of) < month_of(as_of)
    return (as_of.date() - forecast.as_of.date()).days > max_age_days


def _score(source: str, pairs: Sequence[_Pair], figure: Outcome, horizon: int) -> RivalScore:
    ours, theirs = np.array(
        [[each.value - getattr(pair[0], figure) for each in pair] for pair in pairs]
    ).T
    overlap = max(horizon - 1, 0) // Period.parse(pairs[0][0].period).frequency.months
    return RivalScore(
        source=source,
        against=figure,
        horizon=horizon,
        count=len(pairs),
        rmse=rmse(ours),
        rival_rmse=rmse(theirs),
        ratio=rmse(ours) / rmse(theirs) if rmse(theirs) else None,
        p_value=diebold_mariano(ours**2 - theirs**2, overlap),
        mean_age_days=float(np.mean([(own.as_of - other.as_of) / _DAY for own, other in pairs])),
    )
