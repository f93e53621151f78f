"""The condition of the data under a model: what is late, lacking or not believed."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from model import outliers
from model.fitted import FittedModel
from model.inference.forecast import last_month
from model.panel import Levels, Observations, Variable
from model.periods import Period, month_of

GRACE = timedelta(days=7)
STALE_MONTHS = 18  # a series with no value for this long has been discontinued
_RECENT_MONTHS = 12


@dataclass(frozen=True)
class Doubt:
    series_id: str
    period: str
    deviations: float
    treatment: Literal["cut back", "ignored"]


@dataclass(frozen=True)
class Condition:
    overdue: list[str]
    missing: list[str]
    rebased: list[str]
    doubted: list[Doubt]


def next_release(variable: Variable, levels: Levels | None, now: int) -> tuple[Period, date] | None:
    """A series' next period and when it is due, unless it has no recent value."""
    if levels is None or not len(levels.dates):
        return None
    period = Period.containing(month_of(levels.dates[-1].item()), variable.frequency) + 1
    if now - period.month > STALE_MONTHS:
        return None
    return period, period.last_day + timedelta(days=variable.delay_days)


def condition(model: FittedModel, observations: Observations, day: date) -> Condition:
    now = month_of(day)
    awaited = {
        each.id: next_release(each, observations.get(each.id), now) for each in model.variables
    }
    with np.errstate(over="ignore", invalid="ignore"):
        panel = model.scaled(observations, max(last_month(observations, now, []), model.start))
        rebased = model.off_scale(panel)
        panel[:, rebased] = np.nan
        believed = outliers.believed(panel, outliers.bounds(panel))
    doubtful = ~np.isnan(panel) & (panel != believed)
    doubtful[: max(now - _RECENT_MONTHS - model.start, 0)] = False
    return Condition(
        overdue=[key for key, found in awaited.items() if found and found[1] + GRACE < day],
        missing=[key for key, found in awaited.items() if not found],
        rebased=[model.variables[column].id for column in np.flatnonzero(rebased)],
        doubted=[
            Doubt(
                series_id=model.variables[column].id,
                period=str(Period(model.start + row, model.variables[column].frequency)),
                deviations=float(np.nan_to_num(panel[row, column])),
                treatment="ignored" if np.isnan(believed[row, column]) else "cut back",
            )
            for row, column in np.argwhere(doubtful).tolist()
        ],
    )
