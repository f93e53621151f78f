"""The change in an estimate between two models and two vintages, in display units."""

from dataclasses import dataclass, replace

import numpy as np

from model.arrays import QUARTER_REACH, Floats
from model.data.measures import Measure
from model.data.periods import Period, Year
from model.data.projection import Projection
from model.data.transforms import Unit
from model.data.variables import NO_LEVELS
from model.errors import ModelError, NumericalError
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import check_period, estimates
from model.nowcasting.news import Change, Decomposition

_ROUNDING = 1e-9  # a standardised difference below this is no difference


@dataclass(frozen=True)
class NewsItem:
    """impact = weight × (actual − expected), in the display units of the two series."""

    series_id: str
    period: Period
    unit: Unit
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
    old: Conditioned, new: Conditioned, series_id: str, period: Period | Year, now: int
) -> Explanation:
    """Split the change in one estimate between two vintages and two models, in display units.

        new − old = Σ news + Σ revisions + reweighting + nonlinearity + reestimation

    The data moves first, under the old model, as in `Change`. Re-estimation is then the change
    of model. One slope converts every part to the display unit, so that they still add up.

        old, new = Conditioned(model, last_week), Conditioned(model, today)
        for item in explain(old, new, "GDPC1", quarter, quarter.month).news:
            print(item.series_id, item.impact)
    """
    before, after = old.variable(series_id), new.variable(series_id)
    if (before.transform, before.form) != (after.transform, after.form):
        raise ModelError(
            f"the two models transform {series_id} differently; choose one with model_id"
        )
    for side in (old, new):
        check_period(side.model, series_id, period, now)
    end = max(old.end, new.end, period.month)
    old, new = old.reaching(end), new.reaching(end)
    is_refitted = new.model.members is not old.model.members
    units = {**old.units, series_id: new.unit(series_id)}
    moved = Conditioned(old.model, new.observations, end, units) if is_refitted else new
    with np.errstate(over="ignore", invalid="ignore"):
        change = Change(old.model, old.panel, moved.panel, [old.posterior, moved.posterior])
        if measure := moved.measure(series_id, period):
            parts, factor, reestimation = _of_measure(change, measure, old, moved, new, now)
        else:
            parts, factor, reestimation = _of_cell(change, series_id, period.month, new)
        news = _news(change, parts, moved)
    numbers = [
        parts.old,
        parts.new,
        factor,
        *parts.revisions,
        *(x.expected + x.weight for x in news),
    ]
    if not np.isfinite(numbers).all():
        raise NumericalError(f"the change in {series_id} for {period} is not finite")
    return Explanation(
        old=parts.old,
        new=parts.new,
        news=news,
        revisions=_revisions(change, parts),
        reweighting=parts.reweighting + 0.0,
        nonlinearity=parts.nonlinearity + 0.0,
        reestimation=reestimation,
        unit_factor=factor,
    )


def _of_cell(
    change: Change, series_id: str, month: int, new: Conditioned
) -> tuple[Decomposition, float, float]:
    """The parts in the display unit, the slope that took them there, and the re-estimation."""
    model, variable = change.model, new.variable(series_id)
    column = model.columns[series_id]
    parts = change.of(column, month - model.start)
    first, moved = np.array([parts.old, parts.new]) * model.scale[column] + model.mean[column]
    last = (
        moved
        if new.model.members is model.members
        else new.joint(series_id, np.array([month]))[0][0]
    )
    factor = variable.slope(first, last)
    ends = variable.display(np.array([first, last])).tolist()
    shown = _weighted_sum([parts], np.array([factor * model.scale[column]]), change)
    return replace(shown, old=ends[0], new=ends[1]), factor, factor * float(last - moved)


def _of_measure(
    change: Change,
    measure: Measure,
    old: Conditioned,
    moved: Conditioned,
    new: Conditioned,
    now: int,
) -> tuple[Decomposition, float, float]:
    """The same of a figure that rests on several periods, each with its own slope.

    What the transformed values do not account for is a revision of the level that they start from.
    """
    model, series_id = change.model, measure.variable.id
    column, levels = model.columns[series_id], moved.levels(measure)
    measure = replace(measure, published=old.observations.get(series_id, NO_LEVELS))
    levels[np.isnan(old.levels(measure))] = np.nan
    on_grid = (measure.last.month - model.start - QUARTER_REACH) // measure.last.frequency.months
    levels[len(levels) + max(min(measure.places, default=0), -1 - on_grid) + 1 :] = np.nan
    projection = Projection.of(measure, levels)
    each = [
        change.of(column, max(x - model.start, QUARTER_REACH)) for x in projection.months.tolist()
    ]
    ends = (
        np.reshape([(x.old, x.new) for x in each], (-1, 2)) * model.scale[column]
        + model.mean[column]
    )
    slopes = projection.slopes(*ends.T)
    parts = _weighted_sum(each, slopes * model.scale[column], change)
    if old.unit(series_id) is not measure.unit:
        old = Conditioned(model, old.observations, old.end, moved.units)
    first, middle, last = (
        estimates(x, now, [(series_id, measure.period)])[0].value for x in (old, moved, new)
    )
    rest = middle - first - slopes @ (ends[:, 1] - ends[:, 0])
    size = np.nanmax(abs(projection.levels), initial=abs(first))
    rounding = 3e-14 * (size if measure.unit in (Unit.LEVEL, Unit.CHANGE) else 1000 + abs(first))
    parts.revisions[column] += rest * (abs(rest) > rounding)
    return replace(parts, old=first, new=last), float(slopes[-1]) if each else 1.0, last - middle


def _weighted_sum(parts: list[Decomposition], slopes: Floats, change: Change) -> Decomposition:
    n, arrived = change.arrived.shape[1], len(change.rows)

    def total(name: str, *shape: int) -> Floats:
        return slopes @ np.reshape([getattr(each, name) for each in parts], (len(parts), *shape))

    return Decomposition(
        old=np.nan,
        new=np.nan,
        revisions=total("revisions", n),
        reweighting=float(total("reweighting")),
        nonlinearity=float(total("nonlinearity")),
        weights=total("weights", arrived),
        impacts=total("impacts", arrived),
    )


def _news(change: Change, parts: Decomposition, new: Conditioned) -> list[NewsItem]:
    """Members differ in their expectations and weights, and an outlier is winsorised.

    So an item's weight is the one that its impact implies, unless there was no surprise at all.
    The first value after a hole is one item, of the change over the whole hole.
    """
    model, panel, rows, columns = new.model, change.new, change.rows, change.columns
    standardised = np.column_stack([panel.values[change.arrived], change.expected])
    impacts, in_hole = parts.impacts.copy(), np.isinf(panel.error_var[change.arrived])
    for k in np.flatnonzero(in_hole).tolist():
        following = (rows == rows[k] + 1) & (columns == columns[k])
        standardised[following] += standardised[k] + (model.mean / model.scale)[columns[k]]
        impacts[following] += impacts[k]
    shown = model.displayed(columns, standardised).tolist()
    items = []
    for k in np.flatnonzero(~in_hole).tolist():
        row, column = int(rows[k]), int(columns[k])
        variable, (actual, expected) = model.variables[column], shown[k]
        impact = float(impacts[k]) + 0.0
        period, unit = Period(model.start + row, variable.frequency), variable.display_unit
        slope = model.slope(column, change.expected[k])
        if found := new.converted(variable.id, period, standardised[k]):
            (actual, expected), slope, unit = found
        if abs(standardised[k, 0] - standardised[k, 1]) > _ROUNDING and actual != expected:
            weight = impact / (actual - expected) + 0.0
        else:
            weight = float(parts.weights[k]) / slope
        items.append(NewsItem(variable.id, period, unit, actual, expected, weight, impact))
    return sorted(items, key=lambda item: -abs(item.impact))


def _revisions(change: Change, parts: Decomposition) -> list[RevisionItem]:
    model, revised = change.model, change.revised_cells
    firsts = (model.start + revised.argmax(axis=0)).tolist()
    lasts = (model.start + len(revised) - 1 - revised[::-1].argmax(axis=0)).tolist()
    impacts = (parts.revisions + 0.0).tolist()
    items = [
        RevisionItem(
            each.id, count, Period(first, each.frequency), Period(last, each.frequency), impact
        )
        for each, count, first, last, impact in zip(
            model.variables, revised.sum(axis=0).tolist(), firsts, lasts, impacts, strict=True
        )
        if count or impact
    ]
    return sorted(items, key=lambda item: -abs(item.impact))
