"""The page's tables: their largest rows as text, with the rest totalled so that they add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import Literal

from app.explanations.schemas import (
    CalendarItem,
    ComponentOut,
    Components,
    Contributions,
    Detail,
    News,
)
from app.reports.note import formats
from app.reports.note.formats import (
    amount,
    counted,
    number,
    period_name,
    rounded_to_add_up,
    signed,
    significant,
)
from app.reports.note.parts import OTHER_PARTS, shown_parts
from app.reports.note.record import Note
from app.reports.note.upcoming import as_published, by_day, typical_impact, upcoming
from model.data.transforms import Unit

_NEWS_ROWS, _GROUPS, _COMPONENTS, _UPCOMING = 11, 9, 7, 8
_SHORT_MONTH = "%b %Y"
_OTHER_UNIT = ", unlike the headline"
_MARKS = {Unit.YEAR_ON_YEAR: " y/y", Unit.ANNUAL_RATE: " a.r."}


@dataclass(frozen=True)
class Column:
    heading: str
    width: int | None = None  # in pixels; one column takes what is left
    is_number: bool = True


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]  # if there are too few, the first spans the columns that are left
    style: Literal["item", "rest", "total"] = "item"
    bar: float = 0.0


@dataclass(frozen=True)
class Table:
    title: str
    subtitle: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    footnote: str = ""

    @property
    def longest_bar(self) -> float:
        return max(abs(row.bar) for row in self.rows)


def releases(note: Note, news: News, digits: int) -> Table:
    """From the old estimate to the new."""
    moves = [*(x.impact for x in news.details), *(getattr(news, name) for name in OTHER_PARTS)]
    digits += max(map(abs, moves)) < 10 ** (1 - digits)
    parts = shown_parts(news, digits)
    others = [
        Row([_part_name(news, name), signed(parts[name], digits)], "rest", parts[name])
        for name in OTHER_PARTS
        if parts[name]
    ]
    room = _NEWS_ROWS - len(others)
    shown = [each for each in news.details if each.impact]
    shown = shown if len(news.details) <= room else shown[: room - 1]
    rest = news.details[len(shown) :]
    exact = [*(each.impact for each in shown), fsum(each.impact for each in rest)]
    *impacts, of_rest = rounded_to_add_up(exact, parts["news"], digits)
    rows = [_release(note, *each, digits) for each in zip(shown, impacts, strict=True)]
    if rest:
        name = counted(len(rest), "other release" if shown else "release")
        rows.append(Row([name, signed(of_rest, digits)], "rest", of_rest))
    first, last = (
        Row([f"{what} on {formats.day_in(note, when)}", number(value, digits)], "total")
        for what, when, value in (
            ("Published" if note.headline.was_out else "Estimate", news.since, news.old),
            ("Published" if note.headline.is_out else "Estimate", news.to, news.new),
        )
    )
    has_marks = any(formats.is_adjusted_here(note, x.series_id, x.unit) for x in shown)
    columns = [
        Column("Series", None, False),
        Column("Released", 54, False),
        Column("Period", 58, False),
        Column("Unit", 102 if has_marks else 82, False),
        *(Column(name, 58) for name in ("Actual", "Expected", "Weight", "Impact")),
    ]
    how = f"impact = weight × (actual − expected), in {formats.impact_unit(note.unit)}"
    return Table("What moved it", how, columns, [first, *rows, *others, last])


def _part_name(news: News, part: str) -> str:
    if part != "revisions" or not news.revised:
        return OTHER_PARTS[part]
    largest = formats.label(news.revised[0].name or news.revised[0].series_id)
    if len(news.revised) == 1:
        return f"Revisions to {largest}"
    return f"Revisions to {counted(len(news.revised), 'series')} (largest effect: {largest})"


def _release(note: Note, item: Detail, impact: float, digits: int) -> Row:
    released = note.released_on.get((item.series_id, item.period))
    own = formats.usual_digits(item.actual, item.expected)
    cells = [
        item.name or item.series_id,
        formats.day(released, "%b") if released else "",
        period_name(item.period, _SHORT_MONTH),
        formats.short_unit(note, item.series_id, item.unit),
        number(item.actual, own),
        number(item.expected, own),
        significant(item.weight),
        signed(impact, digits),
    ]
    return Row(cells, bar=impact)


def made_of(note: Note, found: Contributions, digits: int) -> Table:
    """From the long-run average to the estimate."""
    digits = digits if found.unit is note.unit else 2
    digits += max(abs(each.contribution) for each in found.groups) < 10 ** (1 - digits)
    groups = [each for each in found.groups if round(each.contribution, digits)][:_GROUPS]
    parts = [round(each.contribution, digits) for each in groups]  # as the summary has them
    rest = round(formats.shown_change(found.trend, found.value, digits) - sum(parts), digits)
    rows = [Row(["With every indicator at its average", number(found.trend, digits)], "total")]
    for group, part in zip(groups, parts, strict=True):
        largest = [
            f"{formats.label(x.name or x.series_id, 36)} ({signed(x.contribution, digits)})"
            for x in found.series
            if x.group == group.group and round(x.contribution, digits)
        ]
        rows.append(Row([group.group, ", ".join(largest[:2]), signed(part, digits)], bar=part))
    if rest:
        rows.append(Row(["All else, and rounding", signed(rest, digits)], "rest", rest))
    rows.append(Row(["Estimate", number(found.value, digits)], "total"))
    columns = [
        Column("Group", 160, False),
        Column("Its largest series", None, False),
        Column("Contribution", 72),
    ]
    unit = formats.full_unit(note, found.unit) + ("" if found.unit is note.unit else _OTHER_UNIT)
    return Table("What the estimate is made of", unit, columns, rows)


def components(note: Note, found: Components) -> Table:
    by_size = sorted(found.components, key=lambda each: -abs(each.contribution))
    kept = {x.series_id for x in by_size[: _COMPONENTS - (len(by_size) > _COMPONENTS)]}
    shown = [each for each in found.components if each.series_id in kept]
    rest = [each for each in found.components if each.series_id not in kept]
    labels = [[x.name or x.series_id, amount(x.value, x.unit, _growth_digits(x))] for x in shown]
    labels += [[counted(len(rest), "other component")]] * bool(rest) + [["Residual"], ["Total"]]

    def column(parts: dict[str, float], residual: float, total: float) -> list[float]:
        of_rest = [fsum(parts[x.series_id] for x in rest)] if rest else []
        exact = [*(parts[x.series_id] for x in shown), *of_rest, residual]
        return [*rounded_to_add_up(exact, total, 2), total]

    levels = {each.series_id: each.contribution for each in found.components}
    numbers = [column(levels, found.residual, found.value)]
    columns = [Column("Component", None, False), Column("Growth", 44), Column("Contrib.", 46)]
    if (news := note.news) and news.residual is not None:
        moves = {each.series_id: each.impact for each in news.components}
        change = column(moves, news.residual, formats.shown_change(news.old, news.new, 2))
        if any(change):
            numbers.append(change)
            columns.append(Column("Change", 44))
    rows = [
        Row(
            [*cells, *(signed(each[k], 2) for each in numbers)],
            "item" if k < len(shown) else "total" if k == len(labels) - 1 else "rest",
        )
        for k, cells in enumerate(labels)
    ]
    rate = "points at an annual rate" if found.unit is Unit.ANNUAL_RATE else "percentage points"
    remarks = []
    if found.unit is not note.unit:
        remarks.append(f"The total is the {formats.full_unit(note, found.unit)}{_OTHER_UNIT}.")
    if any(round(each.adjustment, 2) for each in found.components):
        remarks.append("Contributions are adjusted to add up to the estimate.")
    if any(each.unit not in formats.PERCENTAGES for each in shown):
        remarks.append("Growth with no % sign is in the series' own units.")
    return Table("Components", f"contributions, in {rate}", columns, rows, " ".join(remarks))


def _growth_digits(item: ComponentOut) -> int:
    return 2 if item.unit is Unit.PERCENT else 1 if abs(item.value) < 1000 else 0


def calendar(note: Note, digits: int) -> Table | None:
    found = upcoming(note)
    if not (shown := by_day(found.items[:_UPCOMING])):
        return None
    digits += max(map(typical_impact, shown)) < 10 ** (1 - digits)
    days = [f"{x.expected_on:%a} {formats.day(x.expected_on, '%b')}" for x in shown]
    expected = [_expected(note, each) for each in shown]
    published = [as_published(note, each) for each in shown]
    has_published = any(value is not None for value in published)
    has_weight = not (has_published and note.components)  # beside those there is no room for both
    rows = []
    for k, (item, value) in enumerate(zip(shown, published, strict=True)):
        cells = [
            "" if k and days[k - 1] == days[k] else days[k],
            item.name or item.series_id,
            item.period[4:] if "Q" in item.period else period_name(item.period, "%b"),
            expected[k],
            *["" if value is None else number(value, formats.usual_digits(value))] * has_published,
            *[significant(item.weight)] * has_weight,
            f"±{number(typical_impact(item), digits)}",
        ]
        rows.append(Row(cells))
    if more := len(found.items) - len(shown):
        rows.append(Row([f"and {more} more, of less weight"], "rest"))
    columns = [
        Column("Day", 64, False),
        Column("Series", None, False),
        Column("For", 26, False),
        Column("Expected", max(52, 5 * max(map(len, expected)) + 8)),
        *[Column("As published", 68)] * has_published,
        *[Column("Weight", 54)] * has_weight,
        Column("Move", 42),
    ]
    footnote = "Move: the effect of a typical surprise."
    if found.awaited:
        footnote += f" {counted(found.awaited, 'other release')} due by now "
        footnote += f"{'is' if found.awaited == 1 else 'are'} not in yet."
    effects = "weights" if has_weight else "effects"
    bearing = f"likely days, and {effects} on {period_name(note.calendar.period)}"
    return Table(found.title, bearing, columns, rows, footnote)


def _expected(note: Note, item: CalendarItem) -> str:
    """Return the figure, with a mark for any rate but one on the period before."""
    text = amount(item.expected, item.unit, formats.usual_digits(item.expected))
    is_adjusted = formats.is_adjusted_here(note, item.series_id, item.unit)
    return text + _MARKS.get(item.unit, "") + (" s.a." if is_adjusted else "")
