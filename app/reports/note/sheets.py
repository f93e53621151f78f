"""The workbook's tables: every row, unrounded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from app.explanations.schemas import CalendarItem, Components, Contributions, Detail, News
from app.nowcasts.schemas import EstimateOut
from app.reports.adjustment import unit_label
from app.reports.note import formats
from app.reports.note.parts import OTHER_PARTS, moves_by_group
from app.reports.note.record import Note
from app.reports.note.upcoming import by_day, typical_impact
from model.data.periods import Period
from model.nowcasting.forecast import Kind

Cell = str | float | date | None
TEXT, DATE, FIGURE, MOVE, ANY_SIZE, WEIGHT = "text", "date", "figure", "move", "any size", "weight"


class Column(NamedTuple):
    heading: str
    kind: str = TEXT


@dataclass(frozen=True)
class Sheet:
    name: str
    about: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] = ()


_BANDS = [Column(name, FIGURE) for name in ("68% low", "68% high", "90% low", "90% high")]
_SERIES = [Column("Series"), Column("Id"), Column("Group")]
FIRST_GROUP_COLUMN = 2 + len(_BANDS) + 1  # of the sheet `Path`


def key_figures(note: Note) -> Sheet:
    rows: list[list[Cell]] = [
        [
            each.now.period,
            _kind(each.now),
            each.now.value,
            each.before.value if each.before else None,
            each.now.value - each.before.value if each.before else None,
            *_bands(each.now),
            formats.unit_text(each.unit, "year")
            if each is note.year
            else formats.full_unit(note, each.unit),
        ]
        for each in filter(None, [*note.figures, note.on_period])
    ]
    columns = [Column("Period"), Column("Kind"), Column("Value", FIGURE), Column("Before", FIGURE)]
    columns += [Column("Change", MOVE), *_BANDS, Column("Unit")]
    if note.since is None:
        columns, rows = columns[:3] + columns[5:], [row[:3] + row[5:] for row in rows]
    return Sheet("Note", "", columns, rows)


def sheets(note: Note) -> Iterator[Sheet]:
    """Those that have something to show."""
    if note.news and (note.news.details or note.news.revised or note.news.reestimation):
        yield _releases(note, note.news)
    if note.path:
        yield _path(note)
    if note.components:
        yield _components(note, note.components)
    if note.contributions:
        yield _contributions(note, note.contributions)
    if note.calendar.items:
        yield _calendar(note)
    yield _history(note)
    if note.rivals:
        yield _rivals(note)


def _releases(note: Note, news: News) -> Sheet:
    rows: list[list[Cell]] = [
        [
            *("Release", x.name, x.series_id, x.group),
            *(note.released_on.get((x.series_id, x.period)), x.period, _unit_of(note, x)),
            *(x.actual, x.expected, x.weight, x.impact),
        ]
        for x in news.details
    ]
    for x in news.revised:
        periods = " to ".join(dict.fromkeys([x.first_period, x.last_period]))
        rows.append(
            ["Revision", x.name, x.series_id, x.group, None, periods, *[None] * 4, x.impact]
        )
    for part, name in OTHER_PARTS.items():
        if part != "revisions" and (impact := getattr(news, part)):
            rows.append(["Model", name, *[None] * 8, impact])
    columns = [Column("Part"), *_SERIES, Column("Released", DATE), Column("Period"), Column("Unit")]
    columns += [Column("Actual", ANY_SIZE), Column("Expected", ANY_SIZE)]
    columns += [Column("Weight", WEIGHT), Column("Impact", MOVE)]
    about = (
        f"What moved {news.period}: impact = weight × (actual − expected), in "
        f"{formats.impact_unit(note.unit)}"
    )
    return Sheet("Releases", about, columns, rows, ["Total", *[None] * 9, news.new - news.old])


def _path(note: Note) -> Sheet:
    moves = moves_by_group(note.path)
    rows: list[list[Cell]] = [
        [x.as_of.date(), x.value, *_bands(x), _kind(x), *(each[k] for each in moves.values())]
        for k, x in enumerate(note.path)
    ]
    columns = [Column("Date", DATE), Column("Estimate", FIGURE), *_BANDS, Column("Kind")]
    unit = formats.full_unit(note)
    about = f"{note.headline.now.period} after each release, and each move by group: {unit}"
    return Sheet("Path", about, [*columns, *(Column(name, MOVE) for name in moves)], rows)


def _components(note: Note, found: Components) -> Sheet:
    rows: list[list[Cell]] = [
        [x.name, x.series_id, x.unit.value, x.value, x.contribution] for x in found.components
    ]
    rows.append(["Residual", None, None, None, found.residual])
    total: list[Cell] = ["Total", None, None, None, found.value]
    columns = [Column("Component"), Column("Id"), Column("Unit"), Column("Value", ANY_SIZE)]
    columns.append(Column("Contribution", ANY_SIZE))
    if (news := note.news) and news.residual is not None:
        moves = {each.series_id: each.impact for each in news.components}
        changes = [*(moves[x.series_id] for x in found.components), news.residual]
        for row, change in zip([*rows, total], [*changes, news.new - news.old], strict=True):
            row.append(change)
        columns.append(Column("Change", MOVE))
    about = f"Contributions to {found.period}: {formats.full_unit(note, found.unit)}"
    return Sheet("Components", about, columns, rows, total)


def _contributions(note: Note, found: Contributions) -> Sheet:
    rows: list[list[Cell]] = [["With every indicator at its average", None, None, found.trend]]
    rows += [[x.name, x.series_id, x.group, x.contribution] for x in found.series]
    if found.nonlinearity:
        rows.append([OTHER_PARTS["nonlinearity"], None, None, found.nonlinearity])
    unit = formats.full_unit(note, found.unit)
    columns = [*_SERIES, Column("Contribution", MOVE if found.unit is note.unit else WEIGHT)]
    about = f"What the estimate of {found.period} is made of: {unit}"
    return Sheet("Contributions", about, columns, rows, ["Estimate", None, None, found.value])


def _calendar(note: Note) -> Sheet:
    rows: list[list[Cell]] = [
        [
            *(x.expected_on, x.name, x.series_id, x.group, x.period, _unit_of(note, x)),
            *(x.expected, x.weight, typical_impact(x), x.expected_level),
        ]
        for x in by_day(note.calendar.items)
    ]
    columns = [Column("Expected on", DATE), *_SERIES, Column("Period"), Column("Unit")]
    columns += [Column("Expected", ANY_SIZE), Column("Weight", WEIGHT), Column("Move", WEIGHT)]
    columns.append(Column("Expected, as published", ANY_SIZE))
    about = (
        f"Each series' next release, its weight on {note.calendar.period}, and the move from a "
        "surprise of one standard deviation"
    )
    return Sheet("Calendar", about, columns, rows)


def _history(note: Note) -> Sheet:
    rows: list[list[Cell]] = [
        [
            x.period,
            Period.parse(x.period).first_day,
            *((x.value, None) if x.kind is Kind.ACTUAL else (None, x.value)),
            *_bands(x),
        ]
        for x in note.history
    ]
    columns = [Column("Period"), Column("Begins", DATE)]
    columns += [Column("Published", FIGURE), Column("Estimate", FIGURE), *_BANDS]
    return Sheet(
        "History", f"Published values and estimates: {formats.full_unit(note)}", columns, rows
    )


def _rivals(note: Note) -> Sheet:
    rows: list[list[Cell]] = [
        [rival.source, x.as_of.date(), x.value] for rival in note.rivals for x in rival.forecasts
    ]
    columns = [Column("Source"), Column("Date", DATE), Column("Forecast", FIGURE)]
    about = f"Other forecasts of {note.headline.now.period}: {formats.full_unit(note)}"
    return Sheet("Other forecasts", about, columns, rows)


def _unit_of(note: Note, item: Detail | CalendarItem) -> str:
    return unit_label(note.variables[item.series_id], item.unit)


def _kind(estimate: EstimateOut) -> str:
    return "published" if estimate.kind is Kind.ACTUAL else estimate.kind.value


def _bands(x: EstimateOut) -> Sequence[Cell]:
    return [None] * 4 if x.kind is Kind.ACTUAL else [x.lower_68, x.upper_68, x.lower_90, x.upper_90]
