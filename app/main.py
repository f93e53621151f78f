"""The API."""

from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from app.accuracy.routes import router as accuracy
from app.database import open_database
from app.feeds.routes import router as feeds
from app.news.routes import router as news
from app.nowcasts.routes import router as nowcasts
from app.registry import activations
from app.registry.routes import router as registry
from app.settings import Settings, load_settings
from app.vintages.routes import router as vintages
from app.web import problems
from app.web.bodies import BodyLimits
from app.web.dependencies import Db
from app.web.polling import PollingCache

service = APIRouter(tags=["service"])


class Health(BaseModel):
    status: str = "ok"


class Readiness(Health):
    model_id: int | None


@service.get("/healthz")
async def liveness() -> Health:
    """The process is up."""
    return Health()


@service.get("/readyz")
def readiness(session: Db) -> Readiness:
    """The database answers. No model is needed: data must come in before one can be trained."""
    model = activations.active(session)
    return Readiness(model_id=model.id if model else None)


@service.get("/", include_in_schema=False)
async def home() -> RedirectResponse:
    return RedirectResponse("docs")


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or load_settings()
    app = FastAPI(
        title="d2fm",
        version=version("d2fm"),
        summary="GDP nowcasts from Deep Dynamic Factor Models",
        responses=problems.RESPONSES,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.sessions = open_database(settings.database_url)
    for router in (news, accuracy, nowcasts, feeds, vintages, registry, service):
        app.include_router(router)
    problems.install(app)
    app.add_middleware(BodyLimits)
    app.add_middleware(PollingCache)
    return app
