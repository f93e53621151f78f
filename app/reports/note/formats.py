"""Numbers, dates, units and names as the note writes them."""

import unicodedata
from collections.abc import Sequence
from datetime import date
from math import ceil, floor, log10

from app.reports.adjustment import ADJUSTED, adjustment, with_adjustment
from app.reports.note.record import WEEK, Note
from model.data.periods import Frequency, Period
from model.data.transforms import Unit

PERCENTAGES = (Unit.PERCENT, Unit.ANNUAL_RATE, Unit.YEAR_ON_YEAR)
ON_PERIOD_BEFORE = (Unit.CHANGE, Unit.PERCENT, Unit.ANNUAL_RATE)
SHORT_UNITS = {
    Unit.LEVEL: "level",
    Unit.CHANGE: "change",
    Unit.SECOND_DIFFERENCE: "2nd difference",
    Unit.PERCENT: "% change",
    Unit.ANNUAL_RATE: "% annual rate",
    Unit.GROWTH_POINTS: "growth, change",
    Unit.YEAR_ON_YEAR: "% on the year",
}
_RIGHT_TO_LEFT = {"R", "AL", "RLE", "RLO", "RLI"}


def digits_of(note: Note) -> int:
    """The decimals of its figures: enough for a move that is small beside their uncertainty."""
    spread = next((x.now.std for x in note.figures if x.now.std and x.unit is note.unit), None)
    if spread is None:
        return usual_digits(note.headline.now.value)
    if spread >= 0.05:
        return 0 if spread >= 30 and note.unit not in PERCENTAGES else 2
    return min(ceil(-log10(spread)) + 1, 6)


def usual_digits(*values: float) -> int:
    """For values that are read side by side."""
    size = max(map(abs, values))
    return 0 if size >= 1000 else 1 if size >= 100 else 3 if 0 < size < 0.01 else 2


def number(value: float, digits: int) -> str:
    return f"{value:z,.{digits}f}".replace("-", "−")


def signed(value: float, digits: int) -> str:
    return ("+" if round(value, digits) > 0 else "") + number(value, digits)


def significant(value: float) -> str:
    """To two figures."""
    if abs(value) < 1e-4:
        return "0" if abs(value) < 1e-12 else f"{value:.1e}".replace("e-0", "e-").replace("-", "−")
    return number(value, max(1 - floor(log10(abs(value))), 0))


def amount(value: float, unit: Unit, digits: int) -> str:
    """With the sign or the symbol that its unit calls for."""
    if unit in PERCENTAGES:
        return f"{number(value, digits)}%"
    if unit is Unit.LEVEL:
        return number(value, digits)
    return signed(value, digits) + ("\N{NO-BREAK SPACE}pp" if unit is Unit.GROWTH_POINTS else "")


def percentage(probability: float) -> str:
    """An estimate is never shown as certain."""
    if 0 < probability < 0.005:
        return "<1%"
    return ">99%" if probability > 0.995 else f"{probability:.0%}"


def shown_change(old: float, new: float, digits: int) -> float:
    """The difference between the two as they are printed."""
    return round(round(new, digits) - round(old, digits), digits)


def rounded_to_add_up(parts: Sequence[float], total: float, digits: int) -> list[float]:
    """Those nearest to half way go the other way. A part that is exactly zero stays so."""
    scale = 10**digits
    units = [round(round(part, digits) * scale) for part in parts]
    short = round(round(total, digits) * scale) - sum(units)
    step = 1 if short > 0 else -1
    movable = [k for k, part in enumerate(parts) if part]
    for _ in range(min(abs(short), len(movable) + 1) if movable else 0):
        units[max(movable, key=lambda k: step * (parts[k] * scale - units[k]))] += step
    return [each / scale for each in units]


def period_word(frequency: Frequency) -> str:
    return "quarter" if frequency is Frequency.QUARTERLY else "month"


def unit_text(unit: Unit, base: str) -> str:
    """`base` is what a change is measured on: a quarter, a month or a year."""
    return {
        Unit.CHANGE: f"change on the {base} before",
        Unit.PERCENT: f"percent change on the {base} before",
        Unit.ANNUAL_RATE: "percent change at an annual rate",
        Unit.YEAR_ON_YEAR: "percent change on a year earlier",
    }.get(unit, unit.value)


def full_unit(note: Note, unit: Unit | None = None) -> str:
    """Return the words for a period's figure of the note's series, by default in its unit."""
    unit = unit or note.unit
    text = unit_text(unit, period_word(note.frequency))
    if note.variable.year_to_date:
        text = "total for the year to date" if unit is Unit.LEVEL else f"{text}, not cumulated"
    return with_adjustment(text, note.variable, unit)


def is_adjusted_here(note: Note, series_id: str, unit: Unit) -> bool:
    """Return whether d2fm has seasonally adjusted a series' figures in this unit."""
    return adjustment(note.variables[series_id], unit) == ADJUSTED


def short_unit(note: Note, series_id: str, unit: Unit) -> str:
    return SHORT_UNITS[unit] + (", s.a." if is_adjusted_here(note, series_id, unit) else "")


def on_period_before(note: Note) -> str:
    return with_adjustment(f"on the {period_word(note.frequency)}", note.variable, Unit.PERCENT)


def impact_unit(unit: Unit) -> str:
    in_points = unit in (*PERCENTAGES, Unit.GROWTH_POINTS)
    return "percentage points" if in_points else "the series' own units"


def period_name(text: str, month: str = "%B %Y") -> str:
    """Like 2016 Q3, July 2016 or 2016."""
    name = Period.parse(text).first_day.strftime(month) if "-" in text else text.replace("Q", " Q")
    return name.replace(" ", "\N{NO-BREAK SPACE}")


def day(when: date, rest: str = "%B") -> str:
    return f"{when.day}\N{NO-BREAK SPACE}{when.strftime(rest)}"


def day_in(note: Note, when: date) -> str:
    """With its year, unless that is the note's own."""
    return day(when, "%B" if when.year == note.until.year else "%B %Y")


def span(note: Note) -> str:
    """The time that the note covers."""
    end = day(note.until, "%B %Y")
    if note.since is None or note.since.date() == note.until.date():
        return end
    return f"Week to {end}" if is_weekly(note) else f"{day_in(note, note.since)} to {end}"


def is_weekly(note: Note) -> bool:
    return note.since is not None and note.until.date() - note.since.date() == WEEK


def label(name: str, longest: int = 48) -> str:
    """A user's text within a sentence: short, and unable to turn the words around it."""
    name = name if len(name) <= longest else f"{name[: longest - 1].rstrip()}…"
    if any(unicodedata.bidirectional(each) in _RIGHT_TO_LEFT for each in name):
        return f"\N{FIRST STRONG ISOLATE}{name}\N{POP DIRECTIONAL ISOLATE}"
    return name


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 or noun.endswith("s") else "s")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
