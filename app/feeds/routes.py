"""The route that feeds post to."""

import asyncio
from collections.abc import Iterator
from dataclasses import replace
from time import monotonic
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.actors import acting_as
from app.database import Sessions
from app.errors import InvalidError
from app.feeds.files import DataFile, unpacked
from app.feeds.importing import Imported, Overrides, import_contents, preview
from app.feeds.posted import Accepted, NotStored, ReleaseIn, is_json, parse_release
from app.feeds.reading import read_files
from app.feeds.tabular.options import Dash, DatedBy, DateOrder, DecimalMark, ReadOptions
from app.feeds.tabular.unsupported import refuse_unsupported
from app.times import parse_time
from app.vintages import ingestion, releases, series
from app.vintages.force import Force
from app.vintages.schemas import ForcedValue, Label, Name, ReleaseOut, SeriesFrequency
from app.vintages.tables import Mode, Release, Status
from app.web.access import WRITE
from app.web.dependencies import Configured

router = APIRouter(tags=["releases"])
_LOOK_AGAIN_SECONDS = 0.002
_IS_PENDING = select(Release.status == Status.PENDING).where(Release.id == bindparam("id"))
_BODY: dict[str, Any] = {
    "required": True,
    "content": {
        "application/json": {"schema": {"$ref": "#/components/schemas/ReleaseIn"}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}


async def _overrides(
    source: Name | None = None,
    released_at: Annotated[str | None, Query(description="In place of the body's own")] = None,
    mode: Mode | None = None,
    force: Annotated[
        bool, Query(description="Take a change of base, suspect values, or a retracted release")
    ] = False,
    force_series: Annotated[
        list[Name] | None, Query(description="The same for these series alone")
    ] = None,
    encoding: Annotated[str | None, Query(pattern=r"^[\w-]{1,40}$")] = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    series_id: Annotated[Name | None, Query(description="Of a file that names none")] = None,
    sheet: Annotated[list[Label] | None, Query(description="Names or patterns of sheets")] = None,
    only: Annotated[list[Label] | None, Query(description="Ids or patterns of series")] = None,
    skip: Annotated[list[Label] | None, Query(description="Series to leave out")] = None,
    prefix: Annotated[Label, Query(description="Put before each id of a file", max_length=40)] = "",
    frequency: Annotated[
        SeriesFrequency | None, Query(description="Where dates do not show it")
    ] = None,
    fiscal_year_start: Annotated[int | None, Query(ge=1, le=12, description="A month")] = None,
    dash: Annotated[Dash | None, Query(description="What `-` stands for in a file")] = None,
    dated_by: Annotated[DatedBy | None, Query(description="What a file's days are")] = None,
) -> Overrides:
    released = None if released_at is None else parse_time(released_at, "released_at")
    picked = (tuple(sheet or ()), tuple(only or ()), prefix)
    reading = ReadOptions(
        encoding, date_order, decimal, series_id, *picked, frequency, fiscal_year_start, dash
    )
    reading = replace(reading, skip=tuple(skip or ()), dated_by=dated_by)
    return Overrides(released, source, mode, Force(force, frozenset(force_series or ())), reading)


@router.post(
    "/releases",
    status_code=202,
    dependencies=WRITE,
    responses={200: {"model": Accepted | NotStored, "description": "No release was added"}},
    openapi_extra={"requestBody": _BODY},
)
async def post_release(
    request: Request,
    response: Response,
    settings: Configured,
    overrides: Annotated[Overrides, Depends(_overrides)],
    filename: Annotated[Name | None, Query(description="A file's name can date it")] = None,
    wait: Annotated[bool, Query(description="Answer once the nowcast is updated")] = False,
    dry_run: Annotated[bool, Query(description="Say what was understood; store nothing")] = False,
) -> Accepted | NotStored:
    """Store a release or a file, whole or not at all. The answer comes once it is durable."""
    sessions, actor = request.app.state.sessions, request.state.actor
    body = DataFile(filename or "", await request.body())
    answer, fresh = await run_in_threadpool(_store, sessions, actor, body, overrides, dry_run)
    response.status_code = 202 if fresh else 200
    if isinstance(answer, NotStored):
        return answer
    began, found = monotonic(), answer.releases
    while wait and any(release.status is Status.PENDING for release in found):
        if (waited := monotonic() - began) > settings.wait_seconds:
            break
        await asyncio.sleep(max(_LOOK_AGAIN_SECONDS, waited / 20))
        found = await run_in_threadpool(_look_again, sessions, found)
    response.headers["Location"] = f"/releases/{answer.id}"
    return answer.model_copy(update={**dict(found[-1]), "releases": found})


def _store(
    sessions: Sessions, actor: str, body: DataFile, overrides: Overrides, dry_run: bool
) -> tuple[Accepted | NotStored, bool]:
    """The answer, and whether any release is new."""
    with sessions(info=acting_as(actor)) as session, session.begin() as transaction:
        found, seen, notes, described, created, fresh = [], [], [], [], [], False
        doubts: dict[str, tuple[str, ...]] = {}
        confirmed: list[ForcedValue] = []
        sent: set[str] = set()
        passed_over: list[str] = []
        for imported in _imports(session, body, overrides):
            confirmed += [value for receipt in imported.receipts for value in receipt.confirmed]
            sent.update(*(submission.series for submission in imported.submissions))
            found += [ReleaseOut.model_validate(each.release) for each in imported.receipts]
            created += [key for receipt in imported.receipts for key in receipt.created]
            fresh |= not all(receipt.repeat for receipt in imported.receipts)
            seen += preview(session, imported) if dry_run else []
            own = "" if imported.name == body.name else f"{imported.name.lstrip('/')}: "
            notes += [own + note for note in imported.notes]
            passed_over += [own + note for note in imported.passed_over]
            described += imported.described
            doubts |= imported.doubts
        if not found and not described:
            raise InvalidError("; ".join(notes[:3]) or "the archive holds no CSV file or workbook")
        overrides.force.check_named(sent)
        if dry_run:
            transaction.rollback()
    lists = {"releases": found, "created": created, "described": described, "notes": notes}
    about = {**lists, "doubts": doubts, "confirmed": confirmed, "passed_over": passed_over}
    if dry_run or not found:
        return NotStored.model_validate({**about, "dry_run": dry_run, "series": seen}), False
    return Accepted.model_validate(dict(found[-1]) | about), fresh


def _imports(session: Session, body: DataFile, overrides: Overrides) -> Iterator[Imported]:
    if not body.content.strip():
        raise InvalidError("the body is empty; send a release as JSON, or a file")
    if is_json(body.content):
        refuse_unsupported(body.content.decode("utf-8-sig", errors="replace"))
        reading = overrides.reading
        if reading.prefix or reading.only or reading.skip or reading.sheets:
            raise InvalidError("skip, prefix, only and sheet are for files; JSON has its own ids")
        release = parse_release(body.content)
        frequencies = series.frequencies(session, {each.series_id for each in release.observations})
        submission = overrides.applied(release.submission(frequencies))
        receipts = ingestion.ingest_all(session, [submission], force=overrides.force)
        yield Imported("", ["JSON"], [submission], receipts)
    else:
        for file, contents in read_files(unpacked(body), overrides.reading):
            yield import_contents(session, file, contents, overrides)


def _look_again(sessions: Sessions, found: list[ReleaseOut]) -> list[ReleaseOut]:
    """They are read again only once the first that was pending no longer is."""
    first = next(each.id for each in found if each.status is Status.PENDING)
    with sessions.kw["bind"].connect() as connection:
        if connection.scalar(_IS_PENDING, {"id": first}):
            return found
    with sessions() as session:
        return [
            ReleaseOut.model_validate(releases.get(session, each.id))
            if each.status is Status.PENDING
            else each
            for each in found
        ]


def describe_release_body(app: FastAPI) -> None:
    """The route reads its body itself, so FastAPI would leave that schema out of the document."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        schema = ReleaseIn.model_json_schema(ref_template="#/components/schemas/{model}")
        known = document["components"]["schemas"]
        known |= {"ReleaseIn": schema, "ObservationIn": schema.pop("$defs")["ObservationIn"]}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
