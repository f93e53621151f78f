"""Routes for probes and for Prometheus."""

import os

import anyio
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector
from pydantic import BaseModel, Field
from sqlalchemy import Connection
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from app.database import READ_ONLY, OutageError, revisions
from app.monitoring.metrics import State
from app.monitoring.requests import REGISTRY
from app.monitoring.shared_counters import SHARED_COUNTERS
from app.registry import activations
from app.web.dependencies import Configured
from model.ensemble.artifact import FORMAT_VERSION

router = APIRouter(tags=["service"])


class Health(BaseModel):
    status: str = "ok"


class Readiness(Health):
    model_id: int | None


class Version(BaseModel):
    version: str = Field(description="Of d2fm")
    schema_version: str = Field(description="Of the database that it needs")
    format_version: int = Field(description="Of the artifacts that it writes")


@router.get("/healthz")
async def liveness() -> Health:
    """The process is up."""
    return Health()


@router.get("/readyz")
async def readiness(request: Request, settings: Configured) -> Readiness:
    """The database takes writes. No model is needed: data must come in before one is trained."""

    def look() -> Readiness:
        with request.app.state.sessions() as session:
            if _is_read_only(session.connection()):
                session.invalidate()  # a new connection may reach a server that takes writes
                raise OutageError(READ_ONLY)
            model = activations.active(session)
            return Readiness(model_id=model.id if model else None)

    with anyio.move_on_after(seconds := settings.database_timeout_seconds / 3):
        return await anyio.to_thread.run_sync(look, abandon_on_cancel=True)
    raise PoolTimeoutError(f"no answer in {seconds:.3g} s")


def _is_read_only(connection: Connection) -> bool:
    is_postgresql = connection.dialect.name == "postgresql"
    return (
        is_postgresql and connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on"
    )


@router.get("/version")
def get_version(request: Request) -> Version:
    """What is running. It answers while the database is down."""
    return Version(
        version=request.app.version, schema_version=revisions()[-1], format_version=FORMAT_VERSION
    )


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """For Prometheus. It answers while the database is down."""
    registry = CollectorRegistry(auto_describe=False)
    registry.register(State(request.app.state.sessions))
    if SHARED_COUNTERS in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(REGISTRY)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
