"""What routes ask for by annotation."""

from collections.abc import AsyncIterator
from datetime import datetime
from typing import Annotated

import anyio
from fastapi import Depends, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from app.actors import acting_as
from app.settings import Settings
from app.times import parse_as_of

LARGEST_ID = 2**31 - 1


async def _session(request: Request) -> AsyncIterator[Session]:
    """Requests queue here, not in threads: those that hold a connection may still need a thread."""
    async with request.app.state.connection_slots:
        session = request.app.state.sessions(info=acting_as(getattr(request.state, "actor", None)))
        try:
            yield session
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(session.close)


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


async def _as_of(
    as_of: Annotated[
        str | None, Query(description="Answer as at this UTC time, or the end of this day")
    ] = None,
) -> datetime | None:
    return parse_as_of(as_of)


Db = Annotated[Session, Depends(_session, scope="function")]
Configured = Annotated[Settings, Depends(_settings)]
AsOf = Annotated[datetime | None, Depends(_as_of)]
RowId = Annotated[int, Path(ge=0, le=LARGEST_ID)]
