"""Routes for series and stored releases."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.errors import InvalidError
from app.vintages import ingestion, queries, releases, series, suspects
from app.vintages.schemas import (
    Confirm,
    Name,
    ReleaseOut,
    Retracted,
    Retraction,
    Revision,
    Revisions,
    SeriesFields,
    SeriesOut,
    SuspectOut,
)
from app.vintages.tables import Status
from app.web.access import WRITE
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import Db, RowId
from app.web.escaped_paths import SERIES_ID
from app.web.paging import Page, Paging
from app.web.preconditions import Conditional
from app.web.unsupported_parameters import refusing

router = APIRouter()
# An id may hold slashes, so the routes that add a suffix to it come first.
SERIES = f"/series/{SERIES_ID}"
_FILTERS = (
    *("series", "series_id", "series_ids", "id", "ids", "only", "include", "exclude", "except"),
    *("filter", "group", "prefix", "sheet", "source", "frequency", "nowcaster", "target"),
    *("date", "first_date", "period", "month", "quarter", "year", "observations", "value"),
    *("as_of", "released_at", "start", "end", "from", "to", "since", "until", "before", "after"),
)
# `force` is within two typos of `source`, and is no filter.
_NO_FILTER = refusing(
    _FILTERS,
    "this route takes no filter, and acts on whole releases; to change some values only, post a "
    "release with the right ones, or with null to withdraw them",
    allowed=["force"],
)
_ONE_RELEASE = refusing(
    ["whole_import", "releases"], "this route retracts one release; use POST /releases/retract"
)
_ONLY_SERIES_FILTER = refusing(
    _FILTERS,
    "a confirmation can be limited only by series, as in ?series=ID&series=ID",
    allowed=["force", "series", "series_id"],
)


@router.get("/series", tags=["series"], response_model=Page[SeriesOut], responses=ALSO_CSV)
def list_series(session: Db, paging: Paging, form: Format = "json") -> Page[SeriesOut] | Response:
    """Every series, in order of id."""
    items = [item for item in series.catalogue(session).values() if item.id > (paging.cursor or "")]
    page = paging.page(items, [item.id for item in items])
    return as_csv(SeriesOut, page.items, page.next) if form == "csv" else page


@router.get(f"{SERIES}/revisions", tags=["series"], response_model=Revisions, responses=ALSO_CSV)
def get_revisions(
    session: Db,
    series_id: str,
    date: Annotated[str, Query(description="The period, or any day in it")],
    form: Format = "json",
) -> Revisions | Response:
    """One value's history: every release that changed it."""
    day = series.stored_date(session, series_id, date)
    rows = [
        Revision(released_at=each.released_at, value=value, release_id=each.id, source=each.source)
        for each, value in queries.revisions(session, series_id, day)
    ]
    if form == "csv":
        return as_csv(Revision, rows)
    return Revisions(series_id=series_id, date=day, revisions=rows)


@router.get(SERIES, tags=["series"])
def get_series(session: Db, series_id: str) -> SeriesOut:
    return series.get(session, series_id)


@router.put(SERIES, tags=["series"], dependencies=WRITE, responses={201: {"model": SeriesOut}})
def put_series(
    session: Db, series_id: str, fields: SeriesFields, response: Response, precondition: Conditional
) -> SeriesOut:
    """Create a series or change its description. Models see the change from the next training."""
    precondition.recheck(lambda: series.get_for_update(session, series_id))
    described, created = series.put(session, series_id, fields)
    session.commit()
    response.status_code = 201 if created else 200
    return described


@router.get("/releases", tags=["releases"], response_model=Page[ReleaseOut], responses=ALSO_CSV)
def list_releases(
    session: Db, paging: Paging, status: Status | None = None, form: Format = "json"
) -> Page[ReleaseOut] | Response:
    """Releases, from the last to arrive."""
    rows = releases.newest_first(
        session, below_id=paging.below_id(), status=status, limit=paging.limit + 1
    )
    page = paging.page([ReleaseOut.model_validate(row) for row in rows], [row.id for row in rows])
    return as_csv(ReleaseOut, page.items, page.next) if form == "csv" else page


@router.get("/releases/{release_id}", tags=["releases"])
def get_release(session: Db, release_id: RowId) -> ReleaseOut:
    return ReleaseOut.model_validate(releases.get(session, release_id))


@router.post("/releases/retract", tags=["releases"], dependencies=[*WRITE, _NO_FILTER])
def retract_releases(
    session: Db,
    body: Retraction,
    whole_import: Annotated[
        bool, Query(description="Also all that came with them, by one command or request")
    ] = False,
    dry_run: Annotated[bool, Query(description="List them; change nothing")] = False,
) -> Retracted:
    """Retract several releases, or a whole import given any release of it, in one transaction."""
    retracted = releases.retract_many(session, body.releases, whole_import=whole_import)
    if not dry_run:
        session.commit()
    return Retracted(retracted=retracted, dry_run=dry_run)


@router.post(
    "/releases/{release_id}/retract",
    tags=["releases"],
    dependencies=[*WRITE, _NO_FILTER, _ONE_RELEASE],
)
def retract_release(session: Db, release_id: RowId) -> ReleaseOut:
    """Make the data as if this release had never come. What was published stays on record."""
    release = releases.retract(session, release_id)
    session.commit()
    return ReleaseOut.model_validate(release)


@router.post(
    "/releases/{release_id}/confirm", tags=["releases"], dependencies=[*WRITE, _ONLY_SERIES_FILTER]
)
def confirm_release(
    session: Db,
    release_id: RowId,
    body: Confirm | None = None,
    listed: Annotated[
        list[Name] | None, Query(alias="series", description="Or in the body")
    ] = None,
    series_id: Annotated[list[Name] | None, Query(description="Another name for `series`")] = None,
) -> ReleaseOut:
    """Vouch for its suspect values, or for those of some series. They count from now."""
    body = body or Confirm()
    in_body = [body.series_id] if isinstance(body.series_id, str) else body.series_id
    as_series = {*(listed or ()), *(body.series or ())}
    as_series_id = {*(series_id or ()), *(in_body or ())}
    if as_series and as_series_id and as_series != as_series_id:
        raise InvalidError("series_id: it is another name for series, and the two differ; give one")
    release = suspects.confirm(session, release_id, as_series or as_series_id or None)
    session.commit()
    return ReleaseOut.model_validate(release)


@router.post("/releases/{release_id}/retry", tags=["releases"], dependencies=[*WRITE, _NO_FILTER])
def retry_release(session: Db, release_id: RowId) -> ReleaseOut:
    """Put back a release that failed or was retracted. The answer is its copy, with a new id."""
    release = ingestion.put_back(session, release_id)
    session.commit()
    return ReleaseOut.model_validate(release)


@router.get("/suspects", tags=["releases"], response_model=Page[SuspectOut], responses=ALSO_CSV)
def list_suspects(
    session: Db, paging: Paging, form: Format = "json"
) -> Page[SuspectOut] | Response:
    """The values that are set aside now, by series and date."""
    found = {f"{each.series_id} {each.date}": each for each in suspects.set_aside_now(session)}
    keys = sorted(key for key in found if key > (paging.cursor or ""))
    page = paging.page([found[key] for key in keys], keys)
    return as_csv(SuspectOut, page.items, page.next) if form == "csv" else page
