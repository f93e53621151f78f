"""From a file to stored releases."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from pydantic import BaseModel, Field
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app import times
from app.database import Lock, acquire_lock
from app.errors import ChangeOfBaseError, InvalidError, NoTableError, UserError
from app.feeds.conclusions import PLAIN, by_period, in_words
from app.feeds.descriptions import last_day, updated
from app.feeds.files import DataFile
from app.feeds.forms.contents import Contents
from app.feeds.identity import Store
from app.feeds.reading import Read, against_store, read_files
from app.feeds.tabular.options import ReadOptions, settled_by
from app.times import Span
from app.vintages import cells, ingestion, queries, series
from app.vintages.force import NO_FORCE, Force, can_pass_over
from app.vintages.schemas import SeriesFields, SeriesFrequency, SeriesOut
from app.vintages.submission import Submission
from app.vintages.tables import Mode, Series
from model.data.conversion import unadjusted
from model.data.transforms import Transform
from model.data.variables import Aggregation, Levels, PublishedAs, SeasonalAdjustment

_OLD = timedelta(days=185)  # longer than a quarter and its delay


@dataclass(frozen=True)
class Overrides:
    """In place of what a file says or implies."""

    released: Span | None = None
    source: str | None = None
    mode: Mode | None = None
    force: Force = NO_FORCE
    reading: ReadOptions = field(default_factory=ReadOptions)
    import_id: str = field(default_factory=ingestion.new_import_id)  # for all the files of a run

    def applied(self, submission: Submission) -> Submission:
        return replace(
            submission,
            released=self.released or submission.released,
            source=self.source or submission.source,
            mode=self.mode or submission.mode,
        )


@dataclass(frozen=True)
class Imported:
    name: str
    forms: list[str]
    submissions: list[Submission]
    receipts: list[ingestion.Receipt]
    described: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sheets: dict[str, str] = field(default_factory=dict)  # of each series
    doubts: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of those that it created
    passed_over: list[str] = field(default_factory=list)  # those of the notes that are faults
    has_unread: bool = False  # whether a series or a sheet could not be read


class SeriesPreview(BaseModel):
    """One series of a file, for a dry run."""

    series_id: str
    sheet: str | None
    name: str
    group: str
    new: bool = Field(description="Whether the file would create it")
    frequency: SeriesFrequency
    transform: Transform
    delay_days: int
    unit_of_measure: str | None
    seasonally_adjusted: bool | None
    published_as: PublishedAs
    year_to_date: bool
    january_with_february: bool
    seasonal_adjustment: SeasonalAdjustment
    aggregation: Aggregation
    read_as: str = Field(description="Those five fields, in words")
    doubts: list[str] = Field(description="Of what was guessed for a new series")
    unconvertible: list[str] = Field(description="The values that count as missing, and why")
    vintages: int
    values: int
    first_date: date
    last_date: date
    last_value: float | None


def import_file(session: Session, file: DataFile, overrides: Overrides | None = None) -> Imported:
    overrides = overrides or Overrides()
    ((_, contents),) = read_files([file], overrides.reading)
    return import_contents(session, file, contents, overrides)


def import_contents(
    session: Session, file: DataFile, contents: Contents | UserError, overrides: Overrides
) -> Imported:
    """Store what `read_files` gave. Among other files, one with no table is only noted."""
    try:
        if isinstance(contents, UserError):
            raise contents
        acquire_lock(session.connection(), Lock.INGEST)
        store = _store(session, overrides.released)
        read = against_store(contents, store, force=overrides.force, released=overrides.released)
        if overrides.released and (count := len(read.submissions)) > 1:
            raise InvalidError(f"it dates its own {count} releases; give no released-at")
        read = replace(read, submissions=list(map(overrides.applied, read.submissions)))
        read, receipts = _ingest(session, read, store, overrides)
        for series_id, fields in read.described.items():
            _describe(session, series_id, fields)
        _record_origins(session, read, store)
    except UserError as error:
        if isinstance(error, NoTableError) and file.among_others:
            return Imported(file.name, [], [], [], notes=[f"passed over: {error}"])
        raise type(error)(f"{file.name}: {error}" if file.name else str(error)) from None
    notes = read.notes + ([] if overrides.released else _age_note(read))
    forms = list(dict.fromkeys(each.form.value for each in read.series))
    return Imported(
        file.name,
        forms + ["descriptions of series"] * bool(read.described),
        read.submissions,
        receipts,
        list(read.described),
        notes,
        {each.id: each.sheet for each in read.series},
        {key: read.doubts[key] for x in receipts for key in x.created if key in read.doubts},
        read.passed_over,
        read.has_unread,
    )


def _ingest(
    session: Session, read: Read, store: Store, overrides: Overrides
) -> tuple[Read, list[ingestion.Receipt]]:
    """Store the releases, less a few series on another base. Return what was kept of the file."""
    stored, rebased = sum(series.id in store.frequencies for series in read.series), 0
    while True:
        try:
            with session.begin_nested():
                return read, ingestion.ingest_all(
                    session, read.submissions, force=overrides.force, import_id=overrides.import_id
                )
        except ChangeOfBaseError as error:
            rebased += len(error.by_series)
            if not can_pass_over(rebased, stored):
                raise
            read = _without(read, error.by_series)


def _without(read: Read, reasons: Mapping[str, str]) -> Read:
    submissions = [
        replace(submission, series=kept)
        for submission in read.submissions
        if (kept := {key: x for key, x in submission.series.items() if key not in reasons})
    ]
    faults = [f"passed over {reason}" for reason in reasons.values()]
    return replace(
        read,
        series=[series for series in read.series if series.id not in reasons],
        submissions=submissions,
        notes=[*faults, *read.notes],
        passed_over=[*faults, *read.passed_over],
    )


def _describe(session: Session, series_id: str, fields: SeriesFields) -> None:
    """Set a description. What it states replaces any guess that it does not fit.

    A new transform is of the values as they are, unless the file says otherwise.
    """
    complete, stored = updated(PLAIN, fields), session.get(Series, series_id)
    is_new_transform = stored is not None and fields.transform not in (None, stored.transform)
    try:
        series.put(session, series_id, complete if is_new_transform else fields)
    except InvalidError:
        series.put(session, series_id, complete)


def preview(session: Session, imported: Imported) -> list[SeriesPreview]:
    catalogue = series.catalogue(session)
    created = {key for receipt in imported.receipts for key in receipt.created}
    said: dict[str, list[Levels]] = {key: [] for key in imported.sheets}
    for submission in imported.submissions:
        for key, levels in submission.series.items():
            said.setdefault(key, []).append(levels)
    found = []
    for key, vintages in said.items():
        every = cells.overlay([cells.EMPTY, *vintages])
        dates, values = cells.merge([every])
        span = (dates if len(dates) else every.dates)[[0, -1]].tolist()
        described = catalogue[key]
        found.append(
            SeriesPreview(
                series_id=key,
                sheet=imported.sheets.get(key) or None,
                new=key in created,
                vintages=len(vintages),
                values=len(values),
                first_date=span[0],
                last_date=span[1],
                last_value=values[-1] if len(values) else None,
                read_as=in_words(described),
                doubts=list(imported.doubts.get(key, ())),
                unconvertible=_unconvertible(described, Levels(dates, values)),
                **described.model_dump(include=set(SeriesPreview.model_fields)),
            )
        )
    return found


def _unconvertible(described: SeriesOut, published: Levels) -> list[str]:
    conversion = unadjusted(described.variable(), by_period(published, described.frequency))
    return [
        f"{period} = {value:.12g}: {reason}" for period, value, reason in conversion.unconvertible
    ]


def _age_note(read: Read) -> list[str]:
    """An old file that is taken for today's makes all its series overdue."""
    undated = (each for each in read.series if any(x.released is None for x in each.vintages))
    newest = max((last_day(each.latest, each.frequency) for each in undated), default=None)
    if newest is None or times.now().date() - newest < _OLD:
        return []
    option = settled_by("released-at", "DAY")
    return [f"it ends in {newest:%Y-%m}, and counts as released now; for its own day, {option}"]


def _store(session: Session, released: Span | None) -> Store:
    def history(ids: Collection[str], as_of: datetime) -> dict[str, Levels]:
        moment = released.moment() if released else as_of
        vintage = queries.Vintage(moment, queries.last_position(session))
        return queries.read(session, vintage, ids) if ids else {}

    rows = session.execute(select(Series.id, Series.frequency, Series.origin)).all()
    return Store(
        {key: SeriesFrequency(frequency) for key, frequency, _ in rows},
        {key: origin for key, _, origin in rows if origin},
        history,
    )


def _record_origins(session: Session, read: Read, store: Store) -> None:
    """A series that was stored with none takes that of the first file to state one."""
    for each in read.series:
        if each.metadata.code and each.id in store.frequencies and each.id not in store.origins:
            own = update(Series).where(Series.id == each.id)
            session.execute(own.values(origin=each.metadata.code))
