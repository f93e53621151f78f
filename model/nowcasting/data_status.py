"""The state of the data that a model reads: what is late, missing, rebased or winsorised."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from model.data import outliers
from model.data.conversion import Unconvertible, unadjusted
from model.data.defects import Defect
from model.data.periods import Period, month_of
from model.data.schedule import GRACE, next_release
from model.data.variables import Observations
from model.nowcasting.conditioning import Conditioned

_RECENT_MONTHS = 12
_BOUND_LAGS = 2  # the months before it that a month's winsorising bound depends on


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
    unconvertible: list[tuple[str, Unconvertible]]  # the last year's, with their series
    defects: list[Defect]  # those that reach into the last year


def data_status(state: Conditioned, day: date, received: Observations | None = None) -> DataStatus:
    """Check a vintage against the model's series on a day.

    A series is overdue a week after its next release was due, missing if it has no recent value,
    and rebased if its history is far off the training scale. `doubted` lists the last year's values
    that `winsorise` clips or drops. What is due follows from the values `received`, if the state
    leaves some of them out.
    """
    model, observations, now = state.model, state.observations, month_of(day)
    upcoming = {
        each.id: next_release(each, (received or observations).get(each.id), now)
        for each in model.variables
    }
    state, recent = state.reaching(model.start), max(now - _RECENT_MONTHS - model.start, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        rebased = np.isnan(state.panel.values).all(axis=0)  # or else it has no values at all
        if rebased.any():
            rebased = model.rebased(model.scaled(observations, state.end).values)
    return DataStatus(
        overdue=[key for key, found in upcoming.items() if found and found[1] + GRACE < day],
        due={key: found[1] for key, found in upcoming.items() if found},
        missing=[key for key, found in upcoming.items() if not found],
        rebased=[model.variables[column].id for column in np.flatnonzero(rebased)],
        doubted=outliers_from(state, recent),
        defects=[x for x in state.panel.defects if x.last.month >= now - _RECENT_MONTHS],
        unconvertible=[
            (variable.id, value)
            for variable in model.variables
            if variable.is_converted and variable.id in observations
            for value in unadjusted(variable, observations[variable.id]).unconvertible
            if value.period.month >= now - _RECENT_MONTHS
        ],
    )


def outliers_from(state: Conditioned, first_row: int) -> list[Outlier]:
    """List the values from this row of the panel on that `winsorise` clips or drops."""
    model = state.model
    first = max(min(first_row, len(state.panel.values) - 1) - _BOUND_LAGS, 0)
    panel = state.panel.values[first:]
    with np.errstate(over="ignore", invalid="ignore"):
        winsorised = outliers.winsorise(panel, model.bounds(panel))
    is_outlier = ~np.isnan(panel) & (panel != winsorised)
    is_outlier[: first_row - first] = False
    return [
        Outlier(
            series_id=model.variables[column].id,
            period=str(Period(model.start + first + row, model.variables[column].frequency)),
            deviations=float(np.nan_to_num(panel[row, column])),
            treatment="ignored" if np.isnan(winsorised[row, column]) else "cut back",
        )
        for row, column in np.argwhere(is_outlier).tolist()
    ]
