"""From a file to stored releases."""

from dataclasses import dataclass, field, replace
from datetime import date

from pydantic import BaseModel
from sqlalchemy.orm import Session

from app.errors import InvalidError, UserError
from app.feeds.files import DataFile
from app.feeds.forms.recognition import read_file
from app.feeds.tabular.options import ReadOptions
from app.times import Span
from app.vintages import intake, series
from app.vintages.schemas import Cadence
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.transforms import Transform


@dataclass(frozen=True)
class Overrides:
    """In place of what a file says or implies."""

    released: Span | None = None
    source: str | None = None
    mode: Mode | None = None
    force: bool = False
    reading: ReadOptions = field(default_factory=ReadOptions)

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
    receipts: list[intake.Receipt]
    described: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Understood(BaseModel):
    """One series of a file, for a dry run."""

    series_id: str
    frequency: Cadence
    transform: Transform
    values: int
    first_date: date
    last_date: date
    last_value: float | None


def import_file(session: Session, file: DataFile, overrides: Overrides | None = None) -> Imported:
    overrides = overrides or Overrides()
    try:
        contents = read_file(file, overrides.reading, series.frequencies(session))
        if overrides.released and (count := len(contents.submissions)) > 1:
            raise InvalidError(f"it dates its own {count} releases; give no released-at")
        for series_id, fields in contents.described.items():
            series.put(session, series_id, fields)
        submissions = list(map(overrides.applied, contents.submissions))
        receipts = intake.ingest_all(session, submissions, force=overrides.force)
    except UserError as error:
        raise type(error)(f"{file.name}: {error}" if file.name else str(error)) from None
    return Imported(
        file.name, contents.forms, submissions, receipts, list(contents.described), contents.notes
    )


def understood(session: Session, imported: Imported) -> list[Understood]:
    catalogue = series.catalogue(session)
    said: dict[str, dict[date, float]] = {}
    for submission in imported.submissions:
        for key, (dates, values) in submission.series.items():
            said.setdefault(key, {}).update(zip(dates.tolist(), values.tolist(), strict=True))
    return [
        Understood(
            series_id=key,
            frequency=catalogue[key].frequency,
            transform=catalogue[key].transform,
            values=len(cells),
            first_date=min(cells),
            last_date=max(cells),
            last_value=cells[max(cells)],
        )
        for key, cells in said.items()
    ]
