"""The route for track records."""

from dataclasses import fields
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from app.accuracy import track_records
from app.accuracy.schemas import Accuracy
from app.nowcasts.parameters import NO_AS_OF
from app.nowcasts.routes import NOWCAST
from app.registry.parameters import NowcasterName
from app.web.as_csv import ALSO_CSV, Format, csv_response
from model.backtesting.rivals import RivalScore
from model.backtesting.track_record import PastForecast, Score

router = APIRouter(tags=["nowcasts"])
_ROWS = {"scores": Score, "points": PastForecast, "rivals": RivalScore}


@router.get(
    f"{NOWCAST}/accuracy", response_model=Accuracy, responses=ALSO_CSV, dependencies=[NO_AS_OF]
)
def get_accuracy(
    request: Request,
    series_id: str,
    nowcaster: NowcasterName = None,
    form: Format = "json",
    table: Annotated[
        Literal["scores", "points", "rivals"], Query(description="The table to give as CSV")
    ] = "scores",
    max_age_days: Annotated[
        int | None,
        Query(ge=0, description="How old a rival's forecast may be; by default, of the same month"),
    ] = None,
) -> Accuracy | Response:
    """How the estimates turned out, by horizon: those published live, and those of a backtest."""
    accuracy = track_records.accuracy(
        request.app.state.sessions, series_id, nowcaster, max_age_days
    )
    if form == "json":
        return accuracy
    columns = [field.name for field in fields(_ROWS[table])]
    rows = [
        [record.kind, *row.values()]
        for record in (accuracy.backtest, accuracy.live)
        if record
        for row in record.model_dump(mode="json")[table]
    ]
    return csv_response(["record", *columns], rows)
