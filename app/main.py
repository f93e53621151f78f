"""The API."""

import logging
from asyncio import Semaphore
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app import logs
from app.accuracy.forecast_routes import router as forecasts
from app.accuracy.routes import router as accuracy
from app.dashboard.routes import router as dashboard
from app.database import CONNECTIONS, open_database
from app.explanations.routes import router as explanations
from app.feeds.routes import describe_release_body
from app.feeds.routes import router as feeds
from app.monitoring import shared_counters
from app.monitoring.requests import RequestMetrics
from app.monitoring.routes import router as service
from app.nowcasts.observations import router as observations
from app.nowcasts.overview import router as nowcasters
from app.nowcasts.routes import router as nowcasts
from app.registry.routes import router as registry
from app.reports.note.routes import router as note
from app.settings import Settings, load_settings
from app.vintages.one_off_routes import router as one_offs
from app.vintages.routes import router as vintages
from app.web import problems
from app.web.access import NO_KEYS_WARNING, SHOWS_KEY
from app.web.bodies import BodyLimits
from app.web.escaped_paths import KeepEncodedSlashes
from app.web.gate import AccessGate
from app.web.head import HeadAsGet
from app.web.keyring import Keyring
from app.web.near_misses import NearMissCheck
from app.web.preconditions import Preconditions
from app.web.response_cache import ResponseCache
from app.web.version_reader import VersionReader

_SUBJECTS = ("nowcasts", "explanations", "nowcasters", "releases", "series", "models", "service")
_ROUTERS = (
    *(forecasts, explanations, note, accuracy, nowcasts, nowcasters),  # longer paths first
    *(feeds, observations, vintages, one_offs, registry, service, dashboard),
)
log = logging.getLogger(__name__)


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or load_settings()
    app = FastAPIOffline(
        title="d2fm",
        version=version("d2fm"),
        summary="GDP nowcasts from Deep Dynamic Factor Models",
        responses=problems.RESPONSES,
        redoc_url=None,
        dependencies=[
            Depends(NearMissCheck(_ROUTERS)),
            *(SHOWS_KEY if settings.lock_reads else []),
        ],
        openapi_tags=[{"name": name} for name in _SUBJECTS],
        static_url="/static-docs",
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        lifespan=_lifespan,
    )
    app.state.settings = settings
    app.state.keyring = Keyring(settings)
    app.state.sessions = open_database(settings.database_url)
    app.state.versions = VersionReader(app.state.sessions.kw["bind"])
    # The other connections are for reading the version, and for routes that open their own.
    app.state.connection_slots = Semaphore(CONNECTIONS - 5)
    for router in _ROUTERS:
        app.include_router(router)
    problems.install(app)
    describe_release_body(app)
    app.add_middleware(BodyLimits)
    app.add_middleware(ResponseCache, versions=app.state.versions)
    app.add_middleware(Preconditions)
    app.add_middleware(AccessGate, settings=settings, keyring=app.state.keyring)
    app.add_middleware(HeadAsGet)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/") for origin in settings.cors_origins],
            allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
            allow_headers=["Authorization", "If-Match", "If-None-Match", "X-Request-ID"],
            expose_headers=["ETag", "Location", "Retry-After", "X-Next-Cursor", "X-Request-ID"],
        )
    app.add_middleware(RequestMetrics)
    app.add_middleware(KeepEncodedSlashes)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    await app.state.versions.close()


def served() -> FastAPI:
    """The API, in a process of its own."""
    settings = load_settings(logs.configure)
    if not settings.has_keys:
        log.warning(NO_KEYS_WARNING)
    shared_counters.reserve_space()
    return create_app(settings)
