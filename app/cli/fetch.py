"""The command that downloads from FRED."""

from typing import Annotated

from typer import Argument

from app.cli.console import database, working
from app.cli.receipts import finish, report
from app.errors import InvalidError
from app.feeds.fred.connectors import Connector
from app.feeds.fred.syncing import sync
from app.settings import load_settings


def fetch(
    connector: Annotated[
        Connector | None, Argument(help="By default, those that the settings turn on.")
    ] = None,
) -> None:
    """Download what is new from FRED's web API, or FRED-MD's latest vintage."""
    settings, sessions = load_settings(), database()
    connectors = [connector] if connector else Connector.turned_on(settings)
    if not connectors:
        raise InvalidError("set D2FM_FRED_API_KEY, or run `d2fm fetch fred-md`, which needs no key")
    with working("Fetching") as show:
        results = [sync(each, sessions, settings, show) for each in connectors]
    receipts = [receipt for found, _ in results for receipt in found]
    refusals = [refusal for _, failed in results for refusal in failed]
    if receipts or not refusals:
        report(receipts, "Stored")
    finish(refusals, sessions)
