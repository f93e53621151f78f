"""Bringing the store up to date with a connector."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta

from sqlalchemy import func, select

from app import times
from app.database import Sessions
from app.errors import InvalidError, UpstreamError, UserError
from app.feeds.descriptions import FRED, NEW_YORK_FED, known
from app.feeds.fred import api, downloads
from app.feeds.fred.client import Client
from app.feeds.fred.connectors import Connector
from app.settings import Settings
from app.vintages import cells, ingestion, series
from app.vintages.ingestion import Receipt
from app.vintages.tables import Release, StatementRow

# FRED's day ends hours after ours, and a series can change twice in one of them.
_STILL_OPEN = timedelta(days=2)
_GIVE_UP_AFTER = 3  # failures in a row, which mean that the key or the service is at fault


def sync(
    connector: Connector,
    sessions: Sessions,
    settings: Settings,
    progress: Callable[[str], None] = lambda text: None,
) -> tuple[list[Receipt], list[UserError]]:
    """What was stored, and what failed. One series' failure does not stop the others."""
    if connector is Connector.FRED_MD:
        try:
            return _sync_fred_md(sessions, settings), []
        except UserError as error:
            return [], [error]
    if settings.fred_api_key is None:
        raise InvalidError("set D2FM_FRED_API_KEY to use FRED's web API")
    receipts: list[Receipt] = []
    failures: list[UserError] = []
    in_a_row = 0
    with closing(Client(settings.fred_url, settings.fred_api_key.get_secret_value())) as client:
        for series_id in settings.fred_series or [*known(NEW_YORK_FED), *known(FRED)]:
            progress(f"Fetching {series_id}")
            try:
                receipts += _sync_series(client, sessions, series_id, settings.fred_since)
                in_a_row = 0
            except UserError as error:
                failures.append(type(error)(f"{series_id}: {error}"))
                in_a_row += isinstance(error, UpstreamError) and "not exist" not in str(error)
                if in_a_row == _GIVE_UP_AFTER:
                    break
    return receipts, failures


def _sync_fred_md(sessions: Sessions, settings: Settings) -> list[Receipt]:
    with sessions() as session:
        stored = series.frequencies(session)
    with closing(Client(settings.fred_md_url)) as client:
        submissions = downloads.newest_vintages(client, stored)
    with sessions.begin() as session:
        return ingestion.ingest_all(session, submissions, skip_retracted=True)


def _sync_series(client: Client, sessions: Sessions, series_id: str, since: date) -> list[Receipt]:
    with sessions() as session:
        own = select(func.min(Release.stated_at), func.max(Release.stated_at)).join(StatementRow)
        first, last = session.execute(
            own.where(StatementRow.series_id == series_id, Release.source == FRED)
        ).one()
    dates = api.vintage_dates(client, series_id, last and last.date())
    if last is None:
        dates = dates[max(sum(day <= since for day in dates) - 1, 0) :]
    elif times.now() - last > _STILL_OPEN:
        dates = [day for day in dates if day > last.date()]
    whole_first = last is None or dates[:1] == [first.date()]
    receipts: list[Receipt] = []
    for submissions in api.releases(client, series_id, dates, whole_first=whole_first):
        if submissions and last is None and not receipts:
            levels = cells.merge([cells.EMPTY, *(each.series[series_id] for each in submissions)])
            described = {series_id: api.describe(client, series_id, levels, dates[-1])}
            submissions[0] = replace(submissions[0], descriptions=described)
        with sessions.begin() as session:
            receipts += ingestion.ingest_all(session, submissions, skip_retracted=True)
    return receipts
