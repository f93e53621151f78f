"""The change in an estimate between two models and two vintages, in display units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.data.measurement import Panel
from model.data.panel import Observations
from model.data.periods import Period
from model.ensemble.fitted import FittedModel
from model.errors import ModelError, NumericalError
from model.nowcasting.forecast import check_period, last_month
from model.nowcasting.news import Decomposition, decompose
from model.nowcasting.update import update

_ROUNDING = 1e-9  # a standardised difference below this is no difference


class ModelAndData(NamedTuple):
    """A model and the data that it is applied to."""

    model: FittedModel
    observations: Observations


@dataclass(frozen=True)
class NewsItem:
    """impact = weight × (actual − expected), in the display units of the two series."""

    series_id: str
    period: Period
    actual: float
    expected: float
    weight: float
    impact: float


@dataclass(frozen=True)
class RevisionItem:
    series_id: str
    count: int
    first_period: Period
    last_period: Period
    impact: float


@dataclass(frozen=True)
class Explanation:
    old: float
    new: float
    news: list[NewsItem]
    revisions: list[RevisionItem]
    reweighting: float
    nonlinearity: float
    reestimation: float
    unit_factor: float  # the change in the display unit over that in the transformed one


def explain(
    old: ModelAndData, new: ModelAndData, series_id: str, period: Period, now: int
) -> Explanation:
    """Split the change in one estimate between two vintages and two models, in display units.

        new − old = Σ news + Σ revisions + reweighting + nonlinearity + reestimation

    The data moves first, under the old model, as in `decompose`. Re-estimation is then the change
    of model. One slope converts every part to the display unit, so that they still add up.

        old, new = ModelAndData(model, last_week), ModelAndData(model, today)
        for item in explain(old, new, "GDPC1", quarter, quarter.month).news:
            print(item.series_id, item.impact)
    """
    model = old.model
    column = model.columns[series_id]
    variable = new.model.variables[new.model.columns[series_id]]
    if variable.transform is not model.variables[column].transform:
        raise ModelError(
            f"the two models transform {series_id} differently; choose one with model_id"
        )
    for side in (old, new):
        check_period(side.model, series_id, period, now)
    end = max(last_month(side.observations, now, [period]) for side in (old, new))
    with np.errstate(over="ignore", invalid="ignore"):
        before, after = (model.standardised(side.observations, end) for side in (old, new))
        parts = decompose(model, before, after, column, period.month - model.start)
        first, moved = np.array([parts.old, parts.new]) * model.scale[column] + model.mean[column]
        last = moved if new.model is model else _transformed_estimate(new, series_id, period, end)
        factor = variable.slope(first, last)
        scale = factor * float(model.scale[column])
        shown = variable.display(np.array([first, last])).tolist()
        news = _news(model, parts, after, scale)
    numbers = [*shown, scale, *parts.revisions, *(item.expected + item.weight for item in news)]
    if not np.isfinite(numbers).all():
        raise NumericalError(f"the change in {series_id} for {period} is not finite")
    return Explanation(
        old=shown[0],
        new=shown[1],
        news=news,
        revisions=_revisions(model, parts, scale),
        reweighting=scale * parts.reweighting + 0.0,
        nonlinearity=scale * parts.nonlinearity + 0.0,
        reestimation=factor * float(last - moved),
        unit_factor=factor,
    )


def _transformed_estimate(side: ModelAndData, series_id: str, period: Period, end: int) -> float:
    model = side.model
    column, row = model.columns[series_id], period.month - model.start
    panel = model.standardised(side.observations, end)
    value = panel.published[row, column]
    if np.isnan(value):
        value = update(model, panel).estimate(column, row)
    return float(value * model.scale[column] + model.mean[column])


def _news(model: FittedModel, parts: Decomposition, panel: Panel, scale: float) -> list[NewsItem]:
    """Members differ in their expectations and weights, and an outlier is winsorised.

    So an item's weight is the one that its impact implies, unless there was no surprise at all.
    The first value after a hole is one item, of the change over the whole hole.
    """
    rows, columns = np.nonzero(parts.arrived)
    standardised = np.column_stack([panel.values[parts.arrived], parts.expected])
    impacts, in_hole = parts.impacts.copy(), np.isinf(panel.error_var[parts.arrived])
    for k in np.flatnonzero(in_hole).tolist():
        following = (rows == rows[k] + 1) & (columns == columns[k])
        standardised[following] += standardised[k] + (model.mean / model.scale)[columns[k]]
        impacts[following] += impacts[k]
    shown = model.displayed(columns, standardised).tolist()
    items = []
    for k in np.flatnonzero(~in_hole).tolist():
        row, column = int(rows[k]), int(columns[k])
        variable, (actual, expected) = model.variables[column], shown[k]
        impact = scale * float(impacts[k]) + 0.0
        if abs(standardised[k, 0] - standardised[k, 1]) > _ROUNDING and actual != expected:
            weight = impact / (actual - expected) + 0.0
        else:
            weight = scale * float(parts.weights[k]) / model.slope(column, parts.expected[k])
        period = Period(model.start + row, variable.frequency)
        items.append(NewsItem(variable.id, period, actual, expected, weight, impact))
    return sorted(items, key=lambda item: -abs(item.impact))


def _revisions(model: FittedModel, parts: Decomposition, scale: float) -> list[RevisionItem]:
    revised = parts.revised
    firsts = (model.start + revised.argmax(axis=0)).tolist()
    lasts = (model.start + len(revised) - 1 - revised[::-1].argmax(axis=0)).tolist()
    impacts = (scale * parts.revisions + 0.0).tolist()
    items = [
        RevisionItem(
            each.id, count, Period(first, each.frequency), Period(last, each.frequency), impact
        )
        for each, count, first, last, impact in zip(
            model.variables, revised.sum(axis=0).tolist(), firsts, lasts, impacts, strict=True
        )
        if count
    ]
    return sorted(items, key=lambda item: -abs(item.impact))
