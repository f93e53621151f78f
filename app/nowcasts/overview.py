"""Routes for nowcasters, each with its headline estimate."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from sqlalchemy.orm import Session

from app.errors import UserError
from app.nowcasts import answers
from app.nowcasts.parameters import NO_AS_OF
from app.nowcasts.schemas import Headline, NowcasterOut
from app.registry import models, nowcasters
from app.registry.directory import directory
from app.registry.history import dataset
from app.registry.schemas import NowcasterIn
from app.registry.spec import matching
from app.registry.tables import DEFAULT, Nowcaster
from app.vintages import series
from app.web.access import WRITE
from app.web.as_csv import ALSO_CSV, Format, csv_response
from app.web.dependencies import Db
from app.web.paging import Page, Paging
from app.web.preconditions import Conditional
from model.errors import ModelError

router = APIRouter(prefix="/nowcasters", tags=["nowcasters"], dependencies=[NO_AS_OF])
Name = Annotated[str, Path(pattern=nowcasters.NAME, examples=[DEFAULT])]


@router.get("", response_model=Page[NowcasterOut], responses=ALSO_CSV)
def list_nowcasters(
    session: Db,
    paging: Paging,
    retired: Annotated[bool, Query(description="List the retired ones too")] = False,
    form: Format = "json",
) -> Page[NowcasterOut] | Response:
    """Each nowcaster's target and headline estimate. The default is first, if it is in use."""
    rows = listed(session, retired=retired)
    if paging.cursor:
        after = nowcasters.sort_key(paging.cursor)
        rows = [row for row in rows if nowcasters.sort_key(row.name) > after]
    rows = rows[: paging.limit + 1]
    page = paging.page([summary(session, row) for row in rows], [row.name for row in rows])
    if form == "json":
        return page
    empty = dict.fromkeys(Headline.model_fields)
    cells = (
        [each.name, each.target, *(each.model_dump(mode="json")["headline"] or empty).values()]
        for each in page.items
    )
    return csv_response(["name", "target", *empty], cells, page.next)


@router.get("/{name}")
def get_nowcaster(session: Db, name: Name) -> NowcasterOut:
    return summary(session, nowcasters.get(session, name))


@router.put("/{name}", dependencies=WRITE, responses={201: {"model": NowcasterOut}})
def put_nowcaster(
    session: Db, name: Name, body: NowcasterIn, response: Response, precondition: Conditional
) -> NowcasterOut:
    """Create a nowcaster, or set the spec of its next training. POST /models trains it."""
    precondition.recheck(lambda: summary(session, nowcasters.get_for_update(session, name)))
    awaits_data = body.spec.include and not matching(body.spec.include, series.frequencies(session))
    if not awaits_data:
        dataset(session, body.spec, name)  # which refuses a spec that cannot work
    response.status_code = 201 if nowcasters.put(session, name, body.spec) else 200
    session.commit()
    return summary(session, nowcasters.get(session, name))


@router.delete("/{name}", dependencies=WRITE)
def retire_nowcaster(session: Db, name: Name, precondition: Conditional) -> NowcasterOut:
    """It is no longer updated or refitted, and what it published stays. PUT brings it back."""
    precondition.recheck(lambda: summary(session, nowcasters.get_for_update(session, name)))
    retired = nowcasters.retire(session, name)
    session.commit()
    return summary(session, retired)


@router.post("/{name}/promote", dependencies=WRITE)
def promote_nowcaster(
    session: Db,
    name: Name,
    to: Annotated[str, Query(pattern=nowcasters.NAME, description="The live one")] = DEFAULT,
    force: Annotated[bool, Query(description="Even if their targets differ")] = False,
) -> NowcasterOut:
    """Give a trial's model and spec to the live nowcaster, from now."""
    models.promote(session, name, to, force=force)
    session.commit()
    return summary(session, nowcasters.get(session, to))


def listed(session: Session, *, retired: bool = False) -> list[Nowcaster]:
    rows = [each for each in nowcasters.every(session) if retired or not each.retired_at]
    unused = directory(session)[DEFAULT].model_id is None and len(rows) > 1
    return [each for each in rows if not (unused and each.name == DEFAULT and each.spec is None)]


def summary(session: Session, nowcaster: Nowcaster) -> NowcasterOut:
    """One that cannot answer says why, and does not spoil the list."""
    entry = directory(session)[nowcaster.name]
    target, headline, reason = entry.target, None, None
    if target is None:
        with suppress(UserError):
            target = dataset(session, entry.spec, entry.name).target
    try:
        found = answers.nowcast(session, entry.target or "", nowcaster=entry.name)
        headline = Headline.model_validate(vars(found))
    except (UserError, ModelError) as error:
        reason = str(error)
    return NowcasterOut(
        name=entry.name,
        target=target,
        target_name=series.get(session, target).name if target else None,
        headline=headline,
        reason=reason,
        model_id=entry.model_id,
        spec=entry.spec.as_given(),
        retired_at=nowcaster.retired_at,
    )
