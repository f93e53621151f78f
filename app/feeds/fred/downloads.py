"""FRED-MD's newest vintage, and real GDP from FRED-QD's. Neither needs a key."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from app import times
from app.errors import InvalidError, UpstreamError, UserError
from app.feeds.files import DataFile
from app.feeds.fred.client import Client, UnavailableError
from app.feeds.identity import Store
from app.feeds.reading import read_file
from app.vintages.schemas import SeriesFrequency
from app.vintages.submission import Submission
from model.data.periods import Period, month_of

_GDP = "GDPC1"


def newest_vintages(client: Client, stored: Mapping[str, SeriesFrequency]) -> list[Submission]:
    monthly, quarterly = (
        _newest(client, "monthly", "md", stored),
        _newest(client, "quarterly", "qd", stored),
    )
    if _GDP not in quarterly.series:
        raise UpstreamError(f"FRED-QD holds no {_GDP}")
    return [monthly, replace(quarterly, series={_GDP: quarterly.series[_GDP]})]


def _newest(
    client: Client, folder: str, kind: str, stored: Mapping[str, SeriesFrequency]
) -> Submission:
    for names in _vintages(kind):
        for name in names:
            try:
                file = DataFile(name, client.get(f"{folder}/{name}"))
                read = read_file(file, store=Store(stored))
                submissions = read.submissions
                if read.passed_over:  # of which an unattended sync would tell nobody
                    raise InvalidError(read.passed_over[0])
                if [each.source for each in submissions] == [f"fred-{kind}"]:
                    return submissions[0]
                problem = f"{name} is some other table"
            except UnavailableError as error:
                problem = str(error)
                break  # the next name's file could overwrite a revised one that is stored
            except UserError as error:
                problem = str(error)
    raise UpstreamError(
        f"FRED-{kind.upper()} could not be downloaded (see D2FM_FRED_MD_URL): {problem}"
    )


def _vintages(kind: str) -> Iterator[list[str]]:
    """The names that each recent vintage may have: the newest vintage first, and revised first.

    `current.csv` comes last, because it has been seen months out of date.
    """
    for back in range(2):
        day = Period(month_of(times.now()) - back).first_day
        yield [f"{day:%Y-rev-%m}-{kind}.csv", f"{day:%Y-%m}-{kind}.csv", f"{day:%Y-%m}.csv"]
    yield ["current.csv"]
