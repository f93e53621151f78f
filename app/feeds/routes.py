"""The route that feeds post to."""

import asyncio
from time import monotonic
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from app.feeds.posted import Accepted, ReleaseIn
from app.vintages import releases, series
from app.vintages.schemas import ReleaseOut
from app.vintages.tables import Status
from app.web.access import WRITE
from app.web.dependencies import Configured, Db

router = APIRouter(tags=["releases"])
_LOOK_AGAIN_SECONDS = 0.01


@router.post(
    "/releases",
    status_code=202,
    dependencies=WRITE,
    responses={200: {"model": Accepted, "description": "A repeat of a stored release"}},
)
async def post_release(
    session: Db,
    settings: Configured,
    body: ReleaseIn,
    response: Response,
    wait: Annotated[bool, Query(description="Answer once the nowcast is updated")] = False,
    force: Annotated[bool, Query(description="Take a retracted release again")] = False,
) -> Accepted:
    """Store a release, whole or not at all. The answer comes once it is durable."""
    receipt = await run_in_threadpool(_store, session, body, force)
    release = ReleaseOut.model_validate(receipt.release)
    began = monotonic()
    while wait and release.status is Status.PENDING:
        if (waited := monotonic() - began) > settings.wait_seconds:
            break
        await asyncio.sleep(max(_LOOK_AGAIN_SECONDS, waited / 20))
        release = await run_in_threadpool(_look_again, session, release.id)
    response.status_code = 200 if receipt.repeat else 202
    response.headers["Location"] = f"/releases/{release.id}"
    return Accepted(**release.model_dump(), releases=[release])


def _store(session: Session, body: ReleaseIn, force: bool) -> releases.Receipt:
    with session.begin():
        return releases.ingest(session, body.submission(series.frequencies(session)), force=force)


def _look_again(session: Session, release_id: int) -> ReleaseOut:
    with session.begin():
        return ReleaseOut.model_validate(releases.get(session, release_id))
