"""Mistakes drawn at random into a true release, and what they do to the headline."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from app.errors import UserError
from app.times import parse_time
from app.vintages import cells, ingestion, queries
from app.vintages.schemas import SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.periods import Period, month_of
from model.data.variables import Levels
from model.errors import NumericalError
from model.nowcasting.forecast import forecast

TOLERANCE = 0.3
KINDS = ("unit", "decimal point", "growth as level", "swap", "old snapshot", "wrong year")


def submission(history, moment, series, mode=Mode.SNAPSHOT):
    fields = {
        each.id: SeriesFields(frequency=each.frequency.value, transform=each.transform)
        for each in history.variables
    }
    series = {key: levels for key, levels in series.items() if len(levels.dates)}
    return Submission("feed", parse_time(moment.isoformat(), ""), mode, series, fields)


def with_last(levels, value):
    return Levels(levels.dates, np.append(levels.values[:-1], value))


def mistaken(kind, key, other, true, old, rng):
    """The series that one mistake changes. `old` is a vintage of some months before."""
    dates, values = true[key]
    if kind == "unit":
        return {key: with_last(true[key], values[-1] * rng.choice([1e-6, 1e-3, 1e3, 1e6]))}
    if kind == "decimal point":
        return {key: with_last(true[key], values[-1] * rng.choice([0.01, 0.1, 10, 100]))}
    if kind == "growth as level":
        growth = rng.choice([100, 400]) * (values[-1] - values[-2]) / (abs(values[-2]) or 1)
        return {key: with_last(true[key], round(growth, 1))}
    if kind == "swap" and rng.random() < 0.25:
        return {key: true[other], other: true[key]}
    if kind == "swap":
        return {
            key: with_last(true[key], true[other].values[-1]),
            other: with_last(true[other], values[-1]),
        }
    if kind == "old snapshot":
        return {key: old[key]}
    a_year_before = (dates.astype("M8[M]") - 12).astype("M8[D]")
    form = rng.integers(3)
    if form == 0:
        return {key: Levels(a_year_before, values)}
    if form == 1:
        last = Levels(a_year_before[-1:], values[-1:])
        return {key: cells.overlay([Levels(dates[:-1], values[:-1]), last])}
    return {key: with_last(true[key], values[np.searchsorted(dates, a_year_before[-1])])}


@dataclass
class Draw:
    mistakes: list[tuple[str, list[str]]]
    distance: float  # from the nearer of the clean headline and the one before
    unavoidable: float  # the same, if just the mistaken series had been held back
    unnamed: list[tuple[str, list[str]]]  # of those that alone would have moved it


class Trial:
    """An empty store is given the vintage at `before`, and then the one at `after`, many times."""

    def __init__(self, sessions, history, model, before, after):
        self.sessions, self.history, self.model, self.moment = sessions, history, model, after
        self.known, self.true = history.at(before), history.at(after)
        self.old = history.at(before - timedelta(days=200))
        with sessions.begin() as session:
            ingestion.ingest(session, submission(history, before, self.known), force=True)
        self.references = [self.headline(self.true), self.headline(self.known)]
        self.fresh = [
            key
            for key in model.columns
            if len(self.true[key].dates) > 24
            and self.true[key].dates[-1] not in self.known[key].dates
        ]

    def headline(self, observations):
        target, month = self.history.target, month_of(self.moment)
        asked = [(target.id, Period.containing(month, target.frequency))]
        try:
            return forecast(self.model, observations, month, asked).estimates[0].value
        except NumericalError:
            return np.inf

    def distance(self, observations):
        headline = self.headline(observations)
        return min(abs(headline - each) for each in self.references)

    def draw(self, rng):
        keys = rng.permutation(self.fresh).tolist()
        if self.history.target.id in keys and rng.random() < 0.3:
            keys.sort(key=lambda key: key == self.history.target.id)
        mistakes = []
        for _ in range(min(rng.integers(1, 11), len(keys) // 2)):
            kind, key = rng.choice(KINDS).item(), keys.pop()
            alike = [x for x in keys if self._frequency(x) is self._frequency(key)]
            other = alike[0] if alike else None
            kind = "unit" if kind == "swap" and other is None else kind
            keys = [x for x in keys if kind != "swap" or x != other]
            mistakes.append((kind, mistaken(kind, key, other, self.true, self.old, rng)))
        wrong = {key: levels for _, each in mistakes for key, levels in each.items()}
        counted, named = self._posted({**self.true, **wrong}, partial=rng.random() < 0.5)
        unnamed = [
            (kind, list(each))
            for kind, each in mistakes
            if named is not None and named.isdisjoint(each)
            if self.distance({**self.true, **{key: counted[key] for key in each}}) > TOLERANCE
        ]
        held_back = {**self.true, **{key: self.known[key] for key in wrong}}
        distances = (self.distance(counted), self.distance(held_back))
        return Draw([(kind, list(x)) for kind, x in mistakes], *distances, unnamed)

    def _frequency(self, key):
        return self.model.variables[self.model.columns[key]].frequency

    def _posted(self, series, *, partial):
        """The data that counts afterwards, and the series named. None if it is refused."""
        release = submission(self.history, self.moment, series)
        if partial:
            changes = {
                k: cells.merge([cells.difference(self.known[k], x)]) for k, x in series.items()
            }
            release = replace(submission(self.history, self.moment, changes), mode=Mode.PARTIAL)
        with self.sessions() as session:
            try:
                flags = ingestion.ingest(session, release).release.flags
            except UserError:
                return self.known, None
            counted = queries.read(session, queries.find_vintage(session)[0], self.model.columns)
            return counted, {each["series_id"] for each in flags if each.get("set_aside")}
