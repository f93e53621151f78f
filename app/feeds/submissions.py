"""A file's series as releases, with a first description of each."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import PurePath

from app import limits, times
from app.feeds import delays, descriptions
from app.feeds.conclusions import Evidence, conclusions
from app.feeds.descriptions import FRED, FRED_MD, NEW_YORK_FED
from app.feeds.forms.contents import Contents, FileSeries, Form, Publication
from app.feeds.grouping import Clues, groups
from app.times import Span
from app.vintages.schemas import SeriesFields, SeriesFrequency
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.transforms import Transform
from model.data.variables import Levels, PublishedAs

_SNAPSHOTS = (Form.FRED_MD, Form.FRED_QD, Form.NEW_YORK_FED)  # any other may be an extract
_ALFRED = (Form.ALFRED_LONG, Form.ALFRED_WIDE)
_DERIVED = re.compile(r".+_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG|NBD\d*)", re.IGNORECASE)


def as_submissions(
    contents: Contents,
    found: Sequence[FileSeries],
    stored: Mapping[str, SeriesFrequency],
    released_at: Span | None = None,
) -> list[Submission]:
    """`released_at` is the time that the caller will put in place of the file's."""
    described = _describe(contents, found, stored, released_at)
    releases: dict[tuple[Publication, Mode, bool], dict[str, Levels]] = defaultdict(dict)
    for series in found:
        mode = Mode.SNAPSHOT if series.form in _SNAPSHOTS else Mode.PARTIAL
        for publication, levels in series.vintages.items():
            releases[publication, mode, series.form is Form.EXPORT][series.id] = levels
    limits.check(len(releases), limits.RELEASES, "releases")
    submissions = [
        Submission(source, released, mode, series, described, trusted=exported)
        for ((released, source), mode, exported), series in releases.items()
    ]
    return sorted(
        submissions, key=lambda each: each.released.ends if each.released else times.now()
    )


def _describe(
    contents: Contents,
    found: Sequence[FileSeries],
    stored: Mapping[str, SeriesFrequency],
    released: Span | None,
) -> dict[str, SeriesFields]:
    """What the file states in our terms, over what a catalog knows, or else its metadata imply."""
    new = [each for each in found if each.id not in stored or each.frequency != stored[each.id]]
    listed = {series.id: _listed(contents, series) for series in new}
    has_guesses = any(listed[x.id] is None or x.form.is_plain for x in new)
    made = _day_made(found, released) if has_guesses else date.max
    stated = {series.id: _stated(contents, series) for series in new}
    guesses = conclusions({x.id: _evidence(x, stated[x.id]) for x in new if listed[x.id] is None})
    grouped = groups([_clues(contents, x, stated.get(x.id)) for x in found]) if guesses else {}
    contents.doubts, described = {}, {}
    for series in new:
        said = descriptions.from_metadata(series.metadata)
        if fields := listed[series.id]:
            fields = descriptions.updated(said, fields)
            if (stated[series.id].published_as or PublishedAs.LEVEL).growth_unit:
                fields = fields.model_copy(update={"transform": Transform.LOG_DIFF, "unit": None})
            if series.form.is_plain and fields.delay_days:
                ages = delays.ages(_sightings(series, made, released), series.frequency)
                fields = fields.model_copy(update={"delay_days": min([fields.delay_days, *ages])})
        else:
            guess, group = guesses[series.id], grouped[series.id]
            if doubts := guess.doubts + (() if stated[series.id].group else group.doubts):
                contents.doubts[series.id] = doubts
            delay = delays.guess(_sightings(series, made, released), series.frequency)
            timing = SeriesFields(frequency=series.frequency, delay_days=delay)
            fields = descriptions.updated(timing, guess.fields, group.fields, said)
        described[series.id] = descriptions.updated(fields, stated[series.id])
    return described


def _clues(contents: Contents, series: FileSeries, stated: SeriesFields | None) -> Clues:
    name = (stated and stated.name) or series.metadata.title
    file_name = PurePath(contents.name).stem if len(contents.series) == 1 else ""
    return Clues(series.id, name, series.latest, series.sheet, file_name)


def _sightings(series: FileSeries, made: date, released: Span | None) -> list[delays.Sighting]:
    """Return its values on the day of the file, and its dated vintages if there are several."""
    vintages = () if released else (*series.vintages.items(), *series.other_vintages)
    dated = [(span.moment().date(), levels) for (span, _), levels in vintages if span]
    if len(dated) > 1 and all(span for span, _ in series.vintages):
        return dated
    return [(made, series.latest)]


def _stated(contents: Contents, series: FileSeries) -> SeriesFields:
    is_derived = series.form in _ALFRED and _DERIVED.fullmatch(series.id)
    base = SeriesFields(transform=Transform.LEVEL, modelled=False) if is_derived else SeriesFields()
    own = contents.described.get(series.id, SeriesFields())
    return descriptions.updated(base, series.stated, own)


def _evidence(series: FileSeries, stated: SeriesFields) -> Evidence:
    """Take the values of its longest vintage in the import, if they have the same frequency."""
    longest = series.longest_vintage
    if longest is None or descriptions.frequency_of(longest) is not series.frequency:
        longest = series.latest
    said = descriptions.updated(descriptions.from_metadata(series.metadata), stated)
    return Evidence(longest, series.frequency, said)


def _listed(contents: Contents, series: FileSeries) -> SeriesFields | None:
    """Under a prefix, anyone's table may use a known id for another economy's series."""
    key = series.id if series.form.is_plain else series.id.removeprefix(contents.options.prefix)
    order = (NEW_YORK_FED, FRED_MD) if series.form is Form.NEW_YORK_FED else (FRED_MD, NEW_YORK_FED)
    fields = descriptions.listed(key, series.frequency, (*order, FRED))
    if series.form in (Form.FRED_MD, Form.FRED_QD):
        modelled = series.form is Form.FRED_MD or key in descriptions.known(FRED_MD)
        own = SeriesFields(frequency=series.frequency, modelled=modelled)
        fields = descriptions.updated(fields or own, own)
    return fields and fields.model_copy(update={"id": None})


def _day_made(found: Sequence[FileSeries], given: Span | None) -> date:
    spans = {given or each.released for series in found for each in series.vintages}
    released = max(span.moment() if span else times.now() for span in spans)
    ends = (descriptions.last_day(x.latest, x.frequency) for x in found if len(x.latest.dates))
    return delays.day_made(ends, released.date())
