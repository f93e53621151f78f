"""The steps from a file's contents to its releases. Nothing is stored here."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from app import times
from app.errors import InvalidError, NoTableError, UserError
from app.feeds import naming
from app.feeds.files import DataFile
from app.feeds.forms.contents import Contents, Fault, FileSeries, Publication
from app.feeds.forms.recognition import read_contents
from app.feeds.frequencies import with_frequency
from app.feeds.identity import Store, identified
from app.feeds.release_days import dated_by_period
from app.feeds.submissions import as_submissions
from app.feeds.tabular.options import ReadOptions
from app.times import Span
from app.vintages.force import NO_FORCE, Force
from app.vintages.schemas import SeriesFields, SeriesFrequency
from app.vintages.submission import Submission, checked
from model.data.variables import Levels


@dataclass(frozen=True)
class Read:
    series: list[FileSeries]
    submissions: list[Submission]
    described: dict[str, SeriesFields]  # to be changed or created
    notes: list[str]
    doubts: dict[str, tuple[str, ...]]  # of the series that it would create
    passed_over: list[str]  # the notes on series and sheets that were wanted, but have a fault
    has_unread: bool  # whether any of those could not be read, as against being restated


def read_file(
    file: DataFile, options: ReadOptions | None = None, store: Store | None = None
) -> Read:
    return against_store(read_contents(file, options or ReadOptions()), store or Store())


def read_files(
    files: Iterable[DataFile], options: ReadOptions
) -> Iterator[tuple[DataFile, Contents | UserError]]:
    """The files of one import, in order. From the first plain table on, they are read together."""
    held: list[tuple[DataFile, Contents | UserError]] = []
    for file in files:
        try:
            found: Contents | UserError = read_contents(file, options)
        except UserError as error:
            found = error
        if held or (isinstance(found, Contents) and any(x.form.is_plain for x in found.series)):
            held.append((file._replace(content=b""), found))
        else:
            yield file, found
    together = [found for _, found in held if isinstance(found, Contents)]
    naming.files_apart(together)
    _share_evidence(together)
    yield from held


def _share_evidence(files: Sequence[Contents]) -> None:
    """Let the file that creates a series see its other vintages, and any stated transform."""
    firsts: dict[str, tuple[Contents, int]] = {}
    longest: dict[str, FileSeries] = {}
    others: dict[str, list[tuple[Publication, Levels]]] = defaultdict(list)
    for contents in files:
        for place, series in enumerate(contents.series):
            first, _ = firsts.setdefault(series.id, (contents, place))
            rival = longest.setdefault(series.id, series)
            is_later = first is not contents and series.sheet == rival.sheet
            if is_later:
                others[series.id] += series.vintages.items()
            if is_later and _length(series) >= _length(rival):
                longest[series.id] = series
    described = {key: fields for contents in files for key, fields in contents.described.items()}
    for key, (contents, place) in firsts.items():
        series = contents.series[place]
        if longest[key] is not series:
            series = replace(series, longest_vintage=longest[key].latest)
        if others[key]:
            series = replace(series, other_vintages=tuple(others[key]))
        if key in described and (transform := described[key].transform):
            stated = series.stated.model_copy(update={"transform": transform})
            series = series if series.stated.transform else replace(series, stated=stated)
        contents.series[place] = series


def _length(series: FileSeries) -> int:
    return max((len(levels.dates) for levels in series.vintages.values()), default=0)


def against_store(
    contents: Contents, store: Store, *, force: Force = NO_FORCE, released: Span | None = None
) -> Read:
    options = contents.options
    ids = naming.spelled(
        contents, {*(each.id for each in contents.series), *contents.described}, store.frequencies
    )
    contents.described = {ids[name]: fields for name, fields in contents.described.items()}
    file_series = [
        naming.with_origin(x if ids[x.id] == x.id else replace(x, id=ids[x.id]))
        for x in contents.series
    ]
    file_series = [
        x for each in file_series if (x := with_frequency(contents, each, store.frequencies))
    ]
    file_series = [x for each in file_series if (x := dated_by_period(contents, each))]
    file_series = _without_bad_sheets(contents, file_series, released)
    file_series = _asked_for(contents, naming.one_series_an_id(contents, file_series))
    file_series = _without_bad_series(contents, file_series, released)
    contents.described = {
        options.prefixed(key): fields
        for key, fields in contents.described.items()
        if options.wants(key, fields.name or "")
    }
    errors, passed_over = _faults(contents, file_series)
    if not file_series and (errors or not contents.described):
        lack = "no usable table: it needs a heading, dates like 2016-07-01 or 2016Q3, and numbers"
        left_out = [note for note in contents.notes if note.endswith("was left out")]
        if left_out:
            lack = "d2fm takes quarterly, monthly, weekly and daily series"
        notes = list(dict.fromkeys(left_out or contents.notes))[:3]
        raise next(iter(errors), NoTableError("; ".join([*notes, lack])))
    file_series, restated = identified(contents, file_series, store, force=force)
    has_unread, passed_over = bool(passed_over), [*restated, *passed_over]
    return Read(
        file_series,
        as_submissions(contents, file_series, store.frequencies, released),
        contents.described,
        list(dict.fromkeys([*passed_over, *contents.notes])),
        contents.doubts,
        passed_over,
        has_unread,
    )


def _intake_error(series: FileSeries, released: Span | None) -> InvalidError | None:
    for publication, levels in series.vintages.items():
        span = released if released and len(series.vintages) == 1 else publication.released
        moment = span.moment() if span else times.now()
        try:
            checked(series.id, levels, series.frequency or SeriesFrequency.DAILY, moment)
        except InvalidError as error:
            return error
    return None


def _without_bad_sheets(
    contents: Contents, file_series: Sequence[FileSeries], released: Span | None
) -> list[FileSeries]:
    """Refuse a sheet if intake would refuse most of it: it holds forecasts, or is misdated."""
    for sheet in dict.fromkeys(series.sheet for series in file_series):
        wanted = [x for x in file_series if x.sheet == sheet and _is_wanted(contents.options, x)]
        errors = list(filter(None, (_intake_error(series, released) for series in wanted)))
        if 2 * len(errors) > len(wanted):
            contents.refuse_sheet(sheet, errors[0])
    return [series for series in file_series if series.sheet not in contents.refused]


def _without_bad_series(
    contents: Contents, file_series: Sequence[FileSeries], released: Span | None
) -> list[FileSeries]:
    kept = []
    for series in file_series:
        if error := _intake_error(series, released):
            contents.pass_over(series.sheet, series.id, error, series.metadata)
        else:
            kept.append(series)
    return kept


def _asked_for(contents: Contents, file_series: list[FileSeries]) -> list[FileSeries]:
    options, ids = contents.options, [series.id for series in file_series]
    kept = [series for series in file_series if _is_wanted(options, series)]
    for pattern in (*options.only, *options.skip) if file_series else ():
        if not _is_matched(options, pattern, [*file_series, *contents.faults]):
            near = get_close_matches(pattern, ids) or ids[:5]
            lack = f"no series matches {pattern!r}; it has {', '.join(near)}"
            contents.notes.append(lack + " and others" * (len(ids) > len(near)))
    if file_series and not kept and not _faults(contents, kept)[0]:
        unmatched = not all(_is_matched(options, pattern, file_series) for pattern in options.only)
        raise NoTableError(contents.notes[-1] if unmatched else "every series was skipped")
    if len(kept) < len(file_series):
        contents.notes.append(f"{len(file_series) - len(kept)} other series left out")
    return kept


def _is_wanted(options: ReadOptions, series: FileSeries | Fault) -> bool:
    return options.wants(series.id, series.metadata.title, series.metadata.code)


def _is_matched(options: ReadOptions, pattern: str, series: Sequence[FileSeries | Fault]) -> bool:
    alone = replace(options, only=(pattern,), skip=())
    return any(_is_wanted(alone, one) for one in series)


def _faults(contents: Contents, kept: Sequence[FileSeries]) -> tuple[list[InvalidError], list[str]]:
    """Return what kept wanted series out, as errors and as notes.

    A bad sheet is of no concern if all that `only` names is elsewhere.
    """
    options = contents.options
    sheets = list(contents.refused.values())
    if options.only and all(_is_matched(options, pattern, kept) for pattern in options.only):
        sheets = []
    faults = [fault for fault in contents.faults if _is_wanted(options, fault)]
    notes = [f"{error}; the sheet was passed over" for error in sheets]
    notes += [f"{fault.error}; {fault.id} was passed over" for fault in faults]
    return [*sheets, *(fault.error for fault in faults)], list(dict.fromkeys(notes))
