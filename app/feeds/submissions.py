"""A file's series as releases, with a first description of each."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from app import limits, times
from app.feeds import descriptions
from app.feeds.conclusions import Evidence, conclusions
from app.feeds.descriptions import FRED, FRED_MD, NEW_YORK_FED
from app.feeds.forms.contents import Contents, FileSeries, Form, Publication
from app.vintages.schemas import SeriesFields, SeriesFrequency
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.transforms import Transform
from model.data.variables import Levels, PublishedAs

_SNAPSHOTS = (Form.FRED_MD, Form.FRED_QD, Form.NEW_YORK_FED)  # any other may be an extract
_ALFRED = (Form.ALFRED_LONG, Form.ALFRED_WIDE)
_DERIVED = re.compile(r".+_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG|NBD\d*)", re.IGNORECASE)


def as_submissions(
    contents: Contents, found: Sequence[FileSeries], stored: Mapping[str, SeriesFrequency]
) -> list[Submission]:
    described = _describe(contents, found, stored)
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
    contents: Contents, found: Sequence[FileSeries], stored: Mapping[str, SeriesFrequency]
) -> dict[str, SeriesFields]:
    """What the file states in our terms, over what a catalog knows, or else its metadata imply."""
    new = [each for each in found if each.id not in stored or each.frequency != stored[each.id]]
    listed = {series.id: _listed(contents, series) for series in new}
    made = _day_made(found) if None in listed.values() else date.max
    stated = {series.id: _stated(contents, series) for series in new}
    guesses = conclusions({x.id: _evidence(x, stated[x.id]) for x in new if listed[x.id] is None})
    contents.doubts = {key: guess.doubts for key, guess in guesses.items() if guess.doubts}
    described = {}
    for series in new:
        said = descriptions.from_metadata(series.metadata)
        if fields := listed[series.id]:
            fields = descriptions.updated(said, fields)
            if (stated[series.id].published_as or PublishedAs.LEVEL).growth_unit:
                fields = fields.model_copy(update={"transform": Transform.LOG_DIFF, "unit": None})
        else:
            timing = descriptions.timing(series.latest, series.frequency, made)
            fields = descriptions.updated(timing, guesses[series.id].fields, said)
        described[series.id] = descriptions.updated(fields, stated[series.id])
    return described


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


def _day_made(found: Sequence[FileSeries]) -> date:
    spans = {each.released for series in found for each in series.vintages}
    released = max(span.moment() if span else times.now() for span in spans)
    ends = (descriptions.last_day(x.latest, x.frequency) for x in found if len(x.latest.dates))
    return descriptions.day_made(ends, released.date())
