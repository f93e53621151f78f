"""The note's route."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.nowcasts.parameters import AskedPeriod, AskedUnit, ModelId, Until
from app.nowcasts.routes import NOWCAST
from app.registry.parameters import NowcasterName
from app.reports.note.content import compose
from app.reports.note.files import MEDIA_TYPES, FileFormat, file_name, render
from app.times import parse_as_of
from app.web.dependencies import Db

router = APIRouter(tags=["explanations"])
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


@router.get(
    f"{NOWCAST}/report",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
def get_report(
    session: Db,
    series_id: str,
    period: AskedPeriod,
    unit: AskedUnit,
    until: Until,
    since: Annotated[
        str | None, Query(alias="from", description="By default, a week before `to`")
    ] = None,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Annotated[FileFormat, Query(alias="format")] = "html",
) -> Response:
    """The weekly note, as a page to print or as a workbook."""
    note = compose(
        session,
        series_id,
        nowcaster=nowcaster,
        since=parse_as_of(since, "from"),
        until=until,
        period=period,
        unit=unit,
        model_id=model_id,
    )
    disposition = (
        f'{"inline" if form == "html" else "attachment"}; filename="{file_name(note, form)}"'
    )
    headers = {**_HEADERS, "Content-Disposition": disposition}
    return Response(render(note, form), headers=headers, media_type=MEDIA_TYPES[form])
