"""Routes for the registry of models."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.errors import ConflictError, InvalidError
from app.registry import activations, models, nowcasters
from app.registry.parameters import NowcasterName
from app.registry.schemas import ModelOut, TrainingRequest
from app.registry.tables import DEFAULT
from app.times import parse_as_of, parse_time
from app.web.access import WRITE
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import Db, RowId
from app.web.paging import Page, Paging
from app.web.unsupported_parameters import refusing

router = APIRouter(prefix="/models", tags=["models"])
_OR_IN_BODY = Query(description="Or in the body")
_SPEC_IN_QUERY = refusing(["spec"], 'give it in the body, as {"spec": ...}', in_body=False)


@router.get("", response_model=Page[ModelOut], responses=ALSO_CSV)
def list_models(
    session: Db, paging: Paging, nowcaster: NowcasterName = None, form: Format = "json"
) -> Page[ModelOut] | Response:
    """One nowcaster's models, from the last that was asked for."""
    name = nowcasters.get(session, nowcaster or DEFAULT).name
    rows = models.newest_first(session, name, below_id=paging.below_id(), limit=paging.limit + 1)
    active = activations.active(session, name)
    page = paging.page([ModelOut.of(row, name, active) for row in rows], [row.id for row in rows])
    return as_csv(ModelOut, page.items, page.next) if form == "csv" else page


@router.post("", status_code=202, dependencies=[*WRITE, _SPEC_IN_QUERY])
def request_model(
    session: Db,
    response: Response,
    body: TrainingRequest | None = None,
    nowcaster: NowcasterName = None,
    as_of: Annotated[str | None, _OR_IN_BODY] = None,
    search: Annotated[bool | None, _OR_IN_BODY] = None,
    force: Annotated[bool | None, _OR_IN_BODY] = None,
) -> ModelOut:
    """Ask the worker for a training run. Poll the model until it is ready, rejected or failed."""
    body = _merged(body or TrainingRequest(), as_of=as_of, search=search, force=force)
    model = models.request(
        session,
        nowcaster=nowcaster or DEFAULT,
        spec=body.spec,
        as_of=parse_as_of(body.as_of),
        search=body.search,
        force=body.force,
    )
    session.commit()
    response.headers["Location"] = f"/models/{model.id}"
    return ModelOut.of(model, model.nowcaster, None)


def _merged(body: TrainingRequest, **query: str | bool | None) -> TrainingRequest:
    """Add the query's values to the body, and refuse one that contradicts it."""
    given = {name: value for name, value in query.items() if value is not None}
    in_body = body.model_dump(include=set(given), exclude_unset=True, exclude_none=True)
    for name, value in in_body.items():
        if name == "as_of":
            agree = parse_time(value, name).ends == parse_time(str(given[name]), name).ends
        else:
            agree = value == given[name]
        if not agree:
            raise InvalidError(f"{name}: the query and the body differ; give it once")
    return body.model_copy(update=given)


@router.get("/{model_id}")
def get_model(session: Db, model_id: RowId, nowcaster: NowcasterName = None) -> ModelOut:
    model = models.get(session, model_id)
    name = models.owner(session, model, nowcaster)
    return ModelOut.of(model, name, activations.active(session, name))


@router.post("/{model_id}/activate", dependencies=WRITE)
def activate_model(session: Db, model_id: RowId, nowcaster: NowcasterName = None) -> ModelOut:
    """Roll back or forward: this model holds from now. Naming another nowcaster promotes it."""
    model = models.get_ready(session, model_id)
    owners = models.owners(session, model)
    live = [each for each in owners if not nowcasters.get(session, each).retired_at] or owners
    if nowcaster is None and len(live) > 1:
        raise ConflictError(
            f"model {model_id} has served {' and '.join(live)}; name one with nowcaster="
        )
    name = nowcaster or live[0]
    if name not in owners:
        models.check_same_target(session, name, model)
    models.activate(session, name, model)
    session.commit()
    return ModelOut.of(model, name, model)
