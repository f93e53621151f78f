"""Routes for the registry of models."""

from fastapi import APIRouter, Response

from app.registry import activations, models
from app.registry.schemas import ModelOut, TrainingRequest
from app.times import parse_as_of
from app.web.access import WRITE
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import Db, RowId
from app.web.paging import Page, Paging

router = APIRouter(prefix="/models", tags=["models"])


@router.get("", response_model=Page[ModelOut], responses=ALSO_CSV)
def list_models(session: Db, paging: Paging, form: Format = "json") -> Page[ModelOut] | Response:
    """Models, from the last that was asked for."""
    rows = models.newest_first(session, below_id=paging.below_id(), limit=paging.limit + 1)
    active = activations.active(session)
    page = paging.page([ModelOut.of(row, active) for row in rows], [row.id for row in rows])
    return as_csv(ModelOut, page.items, page.next) if form == "csv" else page


@router.post("", status_code=202, dependencies=WRITE)
def request_model(session: Db, response: Response, body: TrainingRequest | None = None) -> ModelOut:
    """Ask the worker for a training run. Poll the model until it is ready, rejected or failed."""
    body = body or TrainingRequest()
    model = models.request(
        session, spec=body.spec, as_of=parse_as_of(body.as_of), search=body.search, force=body.force
    )
    session.commit()
    response.headers["Location"] = f"/models/{model.id}"
    return ModelOut.of(model, None)


@router.get("/{model_id}")
def get_model(session: Db, model_id: RowId) -> ModelOut:
    return ModelOut.of(models.get(session, model_id), activations.active(session))


@router.post("/{model_id}/activate", dependencies=WRITE)
def activate_model(session: Db, model_id: RowId) -> ModelOut:
    """Roll back or forward: this model holds from now."""
    model = models.get_ready(session, model_id)
    activations.make_active(session, model)
    session.commit()
    return ModelOut.of(model, model)
