"""What routes ask for by annotation."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Path, Query, Request
from sqlalchemy.orm import Session

from app.settings import Settings
from app.times import parse_as_of

LARGEST_ID = 2**31 - 1


def _session(request: Request) -> Iterator[Session]:
    with request.app.state.sessions() as session:
        yield session


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


async def _as_of(
    as_of: Annotated[
        str | None, Query(description="Answer as at this UTC time, or the end of this day")
    ] = None,
) -> datetime | None:
    return parse_as_of(as_of)


Db = Annotated[Session, Depends(_session)]
Configured = Annotated[Settings, Depends(_settings)]
AsOf = Annotated[datetime | None, Depends(_as_of)]
RowId = Annotated[int, Path(ge=0, le=LARGEST_ID)]
