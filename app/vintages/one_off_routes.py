"""Routes for the values that people set aside."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from app.vintages import one_offs, queries
from app.vintages.schemas import OneOffIn, OneOffOut
from app.vintages.tables import OneOff
from app.web.access import WRITE
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import Db, RowId
from app.web.paging import Page, Paging
from app.web.unsupported_parameters import refusing

router = APIRouter(tags=["releases"])
_FROM_NOW = refusing(
    ["nowcaster", "as_of", "released_at"], "this holds for every nowcaster, and from now on"
)


@router.get("/one-offs", response_model=Page[OneOffOut], responses=ALSO_CSV)
def list_one_offs(
    session: Db,
    paging: Paging,
    undone: Annotated[bool, Query(description="Also those that were undone")] = False,
    form: Format = "json",
) -> Page[OneOffOut] | Response:
    """The values that people have set aside, from the last."""
    below_id = paging.below_id()
    items = [item for item in one_offs.listed(session, with_undone=undone) if item.id < below_id]
    items.sort(key=lambda item: -item.id)
    page = paging.page(items, [item.id for item in items])
    return as_csv(OneOffOut, page.items, page.next) if form == "csv" else page


@router.post("/one-offs", dependencies=[*WRITE, _FROM_NOW], responses={201: {"model": OneOffOut}})
def post_one_off(session: Db, body: OneOffIn, response: Response) -> OneOffOut:
    """Set a true value aside, with a reason. Estimates and training leave it out from now."""
    one_off, is_new = one_offs.set_aside(session, body.series_id, body.date, body.reason)
    response.status_code = 201 if is_new else 200
    return _committed(session, one_off)


@router.post("/one-offs/{one_off_id}/undo", dependencies=[*WRITE, _FROM_NOW])
def undo_one_off(session: Db, one_off_id: RowId) -> OneOffOut:
    """Let the value count again from now. What was published stays on record."""
    return _committed(session, one_offs.undo(session, one_off_id))


def _committed(session: Session, one_off: OneOff) -> OneOffOut:
    (answer,) = one_offs.with_values(session, queries.present(session), [one_off])
    session.commit()
    return answer
