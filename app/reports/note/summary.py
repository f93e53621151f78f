"""The note's sentences.

A user's name for a series or a group may be singular or plural, so it is the subject only of verbs
in the past tense.
"""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from app.explanations.schemas import News
from app.reports.adjustment import ADJUSTED
from app.reports.note import formats
from app.reports.note.conversions import conversions, some_names
from app.reports.note.formats import amount, day_in, label, listed, period_name, signed
from app.reports.note.parts import OTHER_PARTS, shown_parts
from app.reports.note.record import Note
from model.data.transforms import Unit
from model.nowcasting.forecast import Kind

_MOST_RIVALS = 4
_MOST_ONE_OFFS, _LONGEST_REASON = 3, 160
_STALE = timedelta(days=62)
_SUBJECTS = {
    Unit.LEVEL: "the level",
    Unit.CHANGE: "the change",
    Unit.SECOND_DIFFERENCE: "the second difference",
    Unit.GROWTH_POINTS: "the change in growth",
}
_LEFT_OUT = {
    "carried forward": "Values of {} that only repeat an earlier one are left out.",
    "change of base": "A step in {} looks like a change of base, and is left out.",
    "partial total": "The last totals of {} seem to cover part of a month, and are left out.",
}
_RATES = {Unit.ANNUAL_RATE: " at an annual rate", Unit.YEAR_ON_YEAR: " on a year earlier"}


def paragraphs(note: Note) -> list[str]:
    """Where the estimate stands and why, and then what else a reader should know."""
    digits = formats.digits_of(note)
    own = _published(note, digits) if note.headline.is_out else _estimated(note, digits)
    context = (
        *_period_before(note, digits),
        *_publication(note),
        *_rivals(note, digits),
        *_on_period(note),
    )
    return [" ".join(sentences) for sentences in (tuple(own), context) if sentences]


def caveats(note: Note) -> list[str]:
    found = conversions(note)
    late = [each for each in note.calendar.items if each.due + _STALE < note.until.date()]
    if 2 * len(late) > len(note.calendar.items):
        found.append("Most series are over two months late, so the estimates rest on old data.")
    if note.set_aside:
        found.append(f"Suspect values of {some_names(note.set_aside)} are left out.")
    if note.unconvertible:
        names = some_names(note.unconvertible)
        found.append(f"Values of {names} that cannot be converted are left out.")
    found += _one_offs(note)
    found += [_LEFT_OUT[kind].format(some_names(names)) for kind, names in note.defects.items()]
    if note.has_hindsight:
        found.append("Some estimates here come from a model that was trained on later data.")
    if not note.is_validated:
        found.append("The model was not validated, so its ranges may be too narrow.")
    return found


def source(note: Note) -> str:
    own = "" if note.nowcaster == "default" else f" of {note.nowcaster}"
    released = formats.day(note.last_release, "%B %Y")
    return f"Source: d2fm, model {note.model_id}{own}, on data released by {released}."


def _one_offs(note: Note) -> Iterator[str]:
    for one_off in note.one_offs[:_MOST_ONE_OFFS]:
        name = label(note.variables[one_off.series_id].name or one_off.series_id)
        yield (
            f"The figure of {name} for {period_name(one_off.period)} is set aside as a one-off "
            f"({label(one_off.reason, _LONGEST_REASON)})."
        )
    if others := note.one_offs[_MOST_ONE_OFFS:]:
        names = (note.variables[other.series_id].name or other.series_id for other in others)
        yield f"So are other figures of {some_names(list(dict.fromkeys(names)))}."


def _estimated(note: Note, digits: int) -> Iterator[str]:
    now, before = note.headline.now, note.headline.before
    opening = f"The model puts {_subject(note)} at {_in_full(note, now.value, digits)}"
    if before is None:
        yield f"{opening}."
        yield from _made_of(note, digits)
        yield "This is the first estimate, so there is no change to report."
        return
    change = formats.shown_change(before.value, now.value, digits)
    was = f"{'up' if change > 0 else 'down'} from {amount(before.value, note.unit, digits)}"
    yield f"{opening}, {was if change else 'the same as'} {_then(note)}."
    assert note.news is not None
    if note.moving_news is None:
        yield from _no_news(note, note.news, digits)
    yield from _parts(note, note.news, digits)
    if note.moving_news is None:
        yield from _made_of(note, digits)
    else:
        yield from _groups(note.news, digits)
        yield from _largest_release(note, note.news, digits)


def _published(note: Note, digits: int) -> Iterator[str]:
    now, before = note.headline.now, note.headline.before
    subject, value = formats.capitalised(_subject(note)), _in_full(note, now.value, digits)
    if before and note.headline.was_out and formats.shown_change(before.value, now.value, digits):
        yield f"{subject} was revised to {value}, from {amount(before.value, note.unit, digits)}."
    else:
        is_adjusted = formats.is_adjusted_here(note, note.series_id, note.unit)
        yield f"{subject} was {value}{'' if is_adjusted else ', as published'}."
    if note.path and note.path[-1].kind is Kind.ACTUAL:
        last, first = note.path[-2:]
        inside = "inside" if last.lower_68 <= first.value <= last.upper_68 else "outside"
        revised = formats.shown_change(first.value, now.value, digits)
        figure = f"first figure, {amount(first.value, note.unit, digits)}," if revised else "figure"
        value = amount(last.value, note.unit, digits)
        yield (
            f"The model's estimate on {day_in(note, last.as_of)} was {value}, and the "
            f"{figure} fell {inside} its 68% range."
        )
    if (following := note.following) and not following.is_out:
        value = amount(following.now.value, note.unit, digits)
        yield f"The estimate for {period_name(following.now.period)} is now {value}."


def _no_news(note: Note, news: News, digits: int) -> Iterator[str]:
    if note.last_release > news.since:
        yield "Nothing that was released since then has a bearing on it."
        return
    opening = f"No data has come out since {day_in(note, note.last_release)}"
    steps = note.path
    if steps and (move := formats.shown_change(steps[-2].value, steps[-1].value, digits)):
        verb = "rose" if move > 0 else "fell"
        start, size = day_in(note, steps[-2].as_of), _points(note, move, digits)
        opening += f"; between {start} and then, the estimate {verb} by {size}"
    yield f"{opening}."


def _parts(note: Note, news: News, digits: int) -> Iterator[str]:
    names = {"news": "New data", **OTHER_PARTS}
    parts = [(name, part) for name, part in shown_parts(news, digits).items() if part]
    clauses: list[str] = []
    for name, part in sorted(parts, key=lambda each: -abs(each[1])):
        size = formats.number(abs(part), digits) if clauses else _points(note, part, digits)
        clauses.append(f"{names[name].lower()} {'added' if part > 0 else 'took off'} {size}")
    if clauses:
        yield f"{formats.capitalised(listed(clauses))}."
    elif note.moving_news:
        yield "On balance, the new data made no difference."


def _groups(news: News, digits: int) -> Iterator[str]:
    """Of one group there is nothing to add to the total."""
    groups = [(each.group, each.news) for each in news.groups if round(each.news, digits)]
    if len(groups) > 1:
        yield f"By group, {_pulls(groups, digits)}."


def _largest_release(note: Note, news: News, digits: int) -> Iterator[str]:
    item = next(iter(news.details), None)
    if item is not None and round(item.impact, digits) != 0:
        own = formats.usual_digits(item.actual, item.expected)
        yield (
            f"The release that mattered most was {label(item.name or item.series_id)} for "
            f"{period_name(item.period)}: {amount(item.actual, item.unit, own)}"
            f"{_RATES.get(item.unit, '')}{_adjusted(note, item.series_id, item.unit)}, "
            f"against an expected {amount(item.expected, item.unit, own)}."
        )


def _made_of(note: Note, digits: int) -> Iterator[str]:
    if (found := note.contributions) is None or found.unit is not note.unit:
        return
    trend = amount(found.trend, note.unit, digits)
    yield f"With every indicator at its long-run average, it would be {trend}."
    parts = [(each.group, each.contribution) for each in found.groups]
    if len(parts) == 1:  # as when no series has been given a group
        parts = [(each.name or each.series_id, each.contribution) for each in found.series]
    if parts := [each for each in parts if round(each[1], digits)]:
        yield f"From there, {_pulls(parts, digits)}."


def _pulls(groups: Iterable[tuple[str, float]], digits: int) -> str:
    """The three largest, those on the side of the very largest first."""
    sides: dict[str, list[str]] = {}
    for name, size in sorted(groups, key=lambda each: -abs(each[1]))[:3]:
        named = f"{label(name, 32)} ({signed(size, digits)})"
        sides.setdefault("pushed it up" if size > 0 else "pulled it down", []).append(named)
    return ", while ".join(f"{listed(names)} {verb}" for verb, names in sides.items())


def _on_period(note: Note) -> Iterator[str]:
    if (figure := note.on_period) is None:
        return
    now, basis = figure.now, formats.capitalised(formats.on_period_before(note))
    band = f" (68% range: {formats.number(now.lower_68, 2)} to {formats.number(now.upper_68, 2)})"
    value = amount(now.value, Unit.PERCENT, 2) + ("" if figure.is_out else band)
    verb = "was" if figure.is_out else "is put at"
    yield f"{basis}, growth in {period_name(now.period)} {verb} {value}."


def _period_before(note: Note, digits: int) -> Iterator[str]:
    if (figure := note.previous) is None or figure.now.kind in (Kind.NOWCAST, Kind.FORECAST):
        return
    now, before = figure.now, figure.before
    name, value = period_name(now.period), amount(now.value, note.unit, digits)
    change = formats.shown_change(before.value, now.value, digits) if before else 0
    was = amount(before.value, note.unit, digits) if before else ""
    if not figure.is_out:
        due = _due(note, now.period)
        state = f"is expected on {due}" if due else "is not out yet"
        moved = f", {'up' if change > 0 else 'down'} from {was}" if change else ""
        yield f"The figure for {name} {state}; the model puts it at {value}{moved}."
    elif before and not figure.was_out:
        value += _adjusted(note, note.series_id, note.unit)
        yield f"The figure for {name} came out at {value}; {_then(note)} the model had {was}."
    elif change:
        yield f"The figure for {name} was revised to {value}, from {was}."


def _publication(note: Note) -> Iterator[str]:
    if due := _due(note, period := note.headline.now.period):
        yield f"The figure for {period_name(period)} is expected on {due}."


def _due(note: Note, period: str) -> str | None:
    """The day of a period's figure, if it is the series' next and is not late."""
    for each in note.calendar.items:
        if (each.series_id, each.period) == (note.series_id, period):
            return day_in(note, each.expected_on) if each.expected_on > note.until.date() else None
    return None


def _rivals(note: Note, digits: int) -> Iterator[str]:
    latest = sorted(note.rivals, key=lambda each: each.forecasts[-1].as_of, reverse=True)
    quoted = [
        f"{label(each.source, 24)} had {amount(last.value, note.unit, digits)} "
        f"({day_in(note, last.as_of)})"
        for each in latest[:_MOST_RIVALS]
        for last in each.forecasts[-1:]
    ]
    if quoted:
        yield f"Among other forecasts of {period_name(note.headline.now.period)}, {listed(quoted)}."


def _subject(note: Note) -> str:
    return f"{_SUBJECTS.get(note.unit, 'growth')} in {period_name(note.headline.now.period)}"


def _in_full(note: Note, value: float, digits: int) -> str:
    on_period = f" on the {formats.period_word(note.frequency)}"
    rate = on_period if note.unit is Unit.PERCENT else _RATES.get(note.unit, "")
    if note.unit is Unit.LEVEL and note.variable.year_to_date:
        rate = " for the year to date"
    return amount(value, note.unit, digits) + rate + _adjusted(note, note.series_id, note.unit)


def _adjusted(note: Note, series_id: str, unit: Unit) -> str:
    return f" ({ADJUSTED})" if formats.is_adjusted_here(note, series_id, unit) else ""


def _points(note: Note, move: float, digits: int) -> str:
    word = " percentage points" if note.unit in (*formats.PERCENTAGES, Unit.GROWTH_POINTS) else ""
    return formats.number(abs(move), digits) + word


def _then(note: Note) -> str:
    assert note.since is not None
    return "a week earlier" if formats.is_weekly(note) else f"on {day_in(note, note.since)}"
