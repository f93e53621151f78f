"""The state of the data that a model reads: what is late, missing, rebased or winsorised."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from model.data import outliers
from model.data.panel import Observations
from model.data.periods import Period, month_of
from model.data.schedule import GRACE, next_release
from model.ensemble.fitted import FittedModel
from model.nowcasting.conditioning import last_month

_RECENT_MONTHS = 12


@dataclass(frozen=True)
class Outlier:
    series_id: str
    period: str
    deviations: float
    treatment: Literal["cut back", "ignored"]


@dataclass(frozen=True)
class DataStatus:
    overdue: list[str]
    missing: list[str]
    rebased: list[str]
    doubted: list[Outlier]
    due: dict[str, date]  # each series' next value


def data_status(model: FittedModel, observations: Observations, day: date) -> DataStatus:
    """Check a vintage against the model's series on a day.

    A series is overdue a week after its next release was due, missing if it has no recent value,
    and rebased if its history is far off the training scale. `doubted` lists the last year's values
    that `winsorise` clips or drops.
    """
    now = month_of(day)
    upcoming = {
        each.id: next_release(each, observations.get(each.id), now) for each in model.variables
    }
    with np.errstate(over="ignore", invalid="ignore"):
        end = max(last_month(observations, now, []), model.start)
        panel = model.scaled(observations, end).values
        rebased = model.rebased(panel)
        panel[:, rebased] = np.nan
        winsorised = outliers.winsorise(panel, model.bounds(panel))
    is_outlier = ~np.isnan(panel) & (panel != winsorised)
    is_outlier[: max(now - _RECENT_MONTHS - model.start, 0)] = False
    return DataStatus(
        overdue=[key for key, found in upcoming.items() if found and found[1] + GRACE < day],
        due={key: found[1] for key, found in upcoming.items() if found},
        missing=[key for key, found in upcoming.items() if not found],
        rebased=[model.variables[column].id for column in np.flatnonzero(rebased)],
        doubted=[
            Outlier(
                series_id=model.variables[column].id,
                period=str(Period(model.start + row, model.variables[column].frequency)),
                deviations=float(np.nan_to_num(panel[row, column])),
                treatment="ignored" if np.isnan(winsorised[row, column]) else "cut back",
            )
            for row, column in np.argwhere(is_outlier).tolist()
        ],
    )
