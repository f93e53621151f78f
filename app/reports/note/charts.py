"""The page's charts. Users' text goes in their legends, and never in the drawing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from math import ceil
from statistics import fmean

from app.nowcasts.schemas import EstimateOut
from app.reports.note import formats
from app.reports.note.parts import REST, moves_by_group
from app.reports.note.record import Note
from app.reports.note.svg import Drawing, Scale
from model.data.periods import Frequency, Period, month_of
from model.nowcasting.forecast import Kind

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
ACCENT, MUTED, INK = "#0b5c9c", "#9aa5af", "#17212b"
_SHADE = "#fdf3df"
_MOST_GROUPS = 5
_MARKS = {
    "circle": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "square": "m-2.7-2.7h5.4v5.4h-5.4z",
    "triangle": "m0-3.4l3.4 6h-6.8z",
    "cross": "m-2.8-2.8l5.6 5.6m0-5.6l-5.6 5.6",
}
_DIAMOND = "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z"
_SQUARE = "m-4-4h8v8h-8z"


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    name: str
    shape: str
    fill: str | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    subtitle: str
    svg: str
    legend: Sequence[Key] = ()


def path(note: Note, width: int, height: int, digits: int) -> Chart:
    """The estimate after each release, and below it the news by group."""
    steps = [step for step in note.path if step.kind is not Kind.ACTUAL]
    days = [step.as_of.toordinal() for step in steps]
    published = note.path[-1] if note.path[-1].kind is Kind.ACTUAL else None
    line: list[tuple[int, EstimateOut]] = list(zip(days, steps, strict=True))
    if not note.headline.is_out and note.until.toordinal() > days[-1]:
        line.append((note.until.toordinal(), note.headline.now))
    first, last = days[0], published.as_of.toordinal() if published else line[-1][0]
    rivals = {
        rival.source: points
        for rival in sorted(note.rivals, key=lambda x: x.forecasts[-1].as_of, reverse=True)
        if (points := [x for x in rival.forecasts if first <= x.as_of.toordinal() <= last])
    }
    marked = list(zip(rivals.items(), _MARKS.values(), strict=False))
    values = [value for _, each in line for value in (each.lower_68, each.upper_68)]
    values += [each.value for (_, points), _ in marked for each in points]
    values += [published.value] if published else []

    title = f"The estimate of {formats.period_name(note.headline.now.period)}"
    drawing, margin = Drawing(width, height, title), max(0.03 * (last - first), 0.5)
    ending = formats.number((published or note.headline.now).value, digits)
    x = Scale(first - margin, last + margin, _left(values), width - 6 * len(ending))
    split, bottom = 0.6 * height, height - 15
    shaded = []
    if note.since and first <= note.since.toordinal() < last:
        left = x(note.since.toordinal() + 0.5)
        drawing.add("rect", x=left, y=2, width=x.end - left, height=bottom - 2, fill=_SHADE)
        name = "This week" if formats.is_weekly(note) else f"Since {formats.day(note.since, '%b')}"
        shaded = [Key(name, _SQUARE, _SHADE)]
    y = drawing.axis(values, x, 2, split - 6, 4)
    _band(drawing, [(x(when), each) for when, each in line], y, 68)
    drawing.line([(x(when), y(each.value)) for when, each in line], "estimate")
    for when, each in line:
        drawing.add("circle", "dot", cx=x(when), cy=y(each.value), r=1.7)
    for (_, points), shape in marked:
        for point in points:
            drawing.add("path", "rival", d=_at(x(point.as_of.toordinal()), y(point.value), shape))
    if published:
        drawing.add("path", fill=INK, d=_at(x(last), y(published.value), _DIAMOND))
    drawing.text(x(last) + 6, y((published or note.headline.now).value) + 3.5, ending, "value")

    keys = _bars(drawing, moves_by_group(steps, _MOST_GROUPS), days, x, split + 12, bottom)
    _date_axis(drawing, x, bottom)
    keys += [Key(source, shape) for (source, _), shape in marked]
    keys += [Key("First published", _DIAMOND, INK)] if published else []
    subtitle = f"{formats.short_unit(note, note.series_id, note.unit)}, with its 68% range"
    return Chart(title, subtitle, str(drawing), keys + shaded)


def history(note: Note, width: int, height: int, digits: int) -> Chart:
    """Published values, running into a fan of the estimates."""
    points, title = note.history, "History and outlook"
    values = [value for each in points for value in (each.lower_90, each.upper_90)]
    periods = [Period.parse(each.period) for each in points]
    drawing, half = Drawing(width, height, title), note.frequency.months / 2
    x = Scale(periods[0].month - half, periods[-1].month + half, _left(values), width - 4)
    y = drawing.axis(values, x, 2, height - 15, 5)
    placed = [(x(period.month), each) for period, each in zip(periods, points, strict=True)]
    for level in (90, 68):
        _band(drawing, placed, y, level)
    for pair in pairwise(placed):
        style = "published" if all(each.kind is Kind.ACTUAL for _, each in pair) else "projected"
        drawing.line([(at, y(each.value)) for at, each in pair], style)
    for k, (at, each) in enumerate(placed):
        style = "known" if each.kind is Kind.ACTUAL else "unknown"
        drawing.add("circle", style, cx=at, cy=y(each.value), r=2.2)
        if each.period == note.headline.now.period:
            is_dip = each.value < fmean(near.value for near in points[max(k - 1, 0) : k + 2])
            baseline = y(each.value) + (13 if is_dip else -7)
            drawing.text(at, baseline, formats.number(each.value, digits), "value middle")
    starts = [each for each in periods if each.first_day.month in _labelled_months(note, periods)]
    for period in starts[:: ceil(len(starts) / 8) or 1]:
        is_monthly = note.frequency is Frequency.MONTHLY
        name = formats.period_name(str(period), "%b %Y") if is_monthly else str(period)[:4]
        at = x(period.month)
        drawing.line([(at, height - 15), (at, height - 12)], "zero")
        drawing.text(min(at, width - 2.6 * len(name)), height - 3, name)
    is_adjusted = formats.is_adjusted_here(note, note.series_id, note.unit)
    keys = [Key("Published, adjusted" if is_adjusted else "Published", _MARKS["circle"], INK)]
    if any(each.kind is not Kind.ACTUAL for each in points):
        keys += [Key("68% range", _SQUARE, "#b4cde1"), Key("90%", _SQUARE, "#dde8f1")]
    return Chart(title, formats.short_unit(note, note.series_id, note.unit), str(drawing), keys)


def _labelled_months(note: Note, periods: Sequence[Period]) -> tuple[int, ...]:
    return (1, 7) if note.frequency is Frequency.MONTHLY and len(periods) <= 24 else (1,)


def _left(values: Sequence[float]) -> float:
    """Room for the axis' numbers."""
    return max(30, 10 + 5.2 * max(len(formats.number(each, 0)) for each in values))


def _at(x: float, y: float, shape: str) -> str:
    return f"M{x:.1f} {y:.1f}{shape}"


def _band(
    drawing: Drawing, points: Sequence[tuple[float, EstimateOut]], y: Scale, level: int
) -> None:
    upper = [(at, y(getattr(each, f"upper_{level}"))) for at, each in points]
    lower = [(at, y(getattr(each, f"lower_{level}"))) for at, each in reversed(points)]
    drawing.area([*upper, *lower], f"band{level}")


def _bars(
    drawing: Drawing,
    moves: dict[str, list[float]],
    days: Sequence[int],
    x: Scale,
    top: float,
    bottom: float,
) -> list[Key]:
    if not moves:
        return []
    colours = [MUTED if name == REST else COLOURS[k] for k, name in enumerate(moves)]
    stacks = list(zip(*moves.values(), strict=True))
    ends = [sum(side(part, 0) for part in stack) for stack in stacks for side in (min, max)]
    y = drawing.axis(ends, x, top, bottom, 4)
    drawing.text(x.start, top - 3, "Moves, by group of releases", "panel")
    width = min(max(min(x(b) - x(a) for a, b in pairwise(days)) - 1, 3), 12)
    for when, stack in zip(days, stacks, strict=True):
        reached = {True: 0.0, False: 0.0}
        for colour, part in zip(colours, stack, strict=True):
            start = reached[part > 0]
            reached[part > 0] += part
            if part:
                upper, lower = sorted((y(start), y(start + part)))
                left = x(when) - width / 2
                drawing.add("rect", x=left, y=upper, width=width, height=lower - upper, fill=colour)
    return [Key(name, _SQUARE, colour) for name, colour in zip(moves, colours, strict=True)]


def _date_axis(drawing: Drawing, x: Scale, bottom: float) -> None:
    """The first days of months, or over a short time, evenly spaced days."""
    first, last = date.fromordinal(ceil(x.low)), date.fromordinal(int(x.high))
    months = [Period(month).first_day for month in range(month_of(first), month_of(last) + 1)]
    days = [each for each in months if each >= first]
    if len(days) < 3:
        days = [date.fromordinal(each) for each in range(first.toordinal(), last.toordinal() + 1)]
    for each in days[:: ceil(len(days) / 7)]:
        at = x(each.toordinal())
        drawing.line([(at, bottom), (at, bottom + 3)], "zero")
        drawing.text(at, bottom + 12, formats.day(each, "%b"))
