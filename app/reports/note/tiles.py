"""The figures at the head of the page."""

from dataclasses import dataclass

from app.reports.note import formats
from app.reports.note.formats import number, percentage, period_name
from app.reports.note.record import Figure, Note
from model.data.transforms import Unit

_YEAR_LABELS = {Unit.LEVEL: "average", Unit.CHANGE: "change in average"}


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    lines: list[str]
    change: float = 0.0
    change_text: str = ""


def tiles(note: Note, digits: int) -> list[Tile]:
    """The headline first."""
    found = [_tile(note, each, digits) for each in note.figures]
    if chance := note.chance:
        both = f"two in a row: {percentage(chance.two_falls)}" if chance.two_falls else ""
        basis = "" if note.unit in formats.ON_PERIOD_BEFORE else _on_period(note)
        lines = [f"in {period_name(chance.period)}", basis, both]
        found.append(Tile("Chance of a fall", percentage(chance.fall), lines))
    return found


def _on_period(note: Note) -> str:
    is_adjusted = formats.is_adjusted_here(note, note.series_id, Unit.PERCENT)
    return f"on the {formats.period_word(note.frequency)}" + (", s.a." if is_adjusted else "")


def _tile(note: Note, figure: Figure, digits: int) -> Tile:
    now, before = figure.now, figure.before
    is_adjusted = formats.is_adjusted_here(note, note.series_id, note.unit)
    kind = "published" if figure.is_out and not is_adjusted else now.kind.value
    if figure is note.year:
        kind = _YEAR_LABELS.get(figure.unit, "as a whole")
        kind = "total" if figure.unit is Unit.LEVEL and note.variable.year_to_date else kind
    lines = []
    if not figure.is_out:
        coarser = max(digits - (now.upper_68 - now.lower_68 > 10 ** (2 - digits)), 0)
        for level in (68, 90) if figure is note.headline else (68,):
            low, high = (getattr(now, f"{side}_{level}") for side in ("lower", "upper"))
            band = f"{number(low, coarser)} to {number(high, coarser)}"
            lines.append(f"{level}% range: {band}" if figure is note.headline else f"68%: {band}")
    change, text = 0.0, ""
    if before:
        change = formats.shown_change(before.value, now.value, digits)
        if figure.is_out:
            if change or not figure.was_out:
                words = "revised from" if figure.was_out else "model had"
                lines.append(f"{words} {formats.amount(before.value, figure.unit, digits)}")
            change = 0.0
        elif change:
            text = number(abs(change), digits) + (_since(note) if figure is note.headline else "")
        else:
            text = "unchanged"
    if figure is note.headline and note.on_period:
        growth = formats.amount(note.on_period.now.value, Unit.PERCENT, 2)
        lines.append(f"{growth} {_on_period(note)}")
    name = f"{period_name(now.period, '%b %Y')} {kind}"
    return Tile(name, formats.amount(now.value, figure.unit, digits), lines, change, text)


def _since(note: Note) -> str:
    assert note.since is not None
    return " on the week" if formats.is_weekly(note) else f" since {formats.day(note.since, '%b')}"
