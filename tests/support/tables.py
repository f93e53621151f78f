"""Small tables of known values, and shorthand for reading them."""

from app.feeds.files import DataFile
from app.feeds.reading import read_file
from app.feeds.tabular.options import ReadOptions
from app.vintages.schemas import SeriesFrequency
from model.data.periods import Period, month_of

MONTHS = {"2019-11": 1.5, "2019-12": 2.5, "2020-01": 3.5, "2020-02": 4.5}
QUARTERS = {"2019Q3": 1.5, "2019Q4": 2.5, "2020Q1": 3.5, "2020Q2": 4.5}
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def read(content, name="data.csv", **options):
    content = content if isinstance(content, bytes) else content.encode()
    return read_file(DataFile(name, content), ReadOptions(**options))


def latest(found):
    """Each series' values by period, which shows its frequency too."""
    return {
        each.id: {
            str(
                day
                if each.frequency and each.frequency.is_aggregated
                else Period.containing(
                    month_of(day), (each.frequency or SeriesFrequency.MONTHLY).period
                )
            ): value
            for day, value in zip(*(x.tolist() for x in each.latest), strict=True)
        }
        for each in found.series
    }


def plus(values, amount):
    return {period: value + amount for period, value in values.items()}


def column(heading, periods):
    rows = zip(periods.split("|"), (1.5, 2.5, 3.5, 4.5), strict=True)
    return f"{heading};X\n" + "".join(f"{period};{value}\n" for period, value in rows)


def block(amount):
    return "".join(f"{period},{value + amount}\n" for period, value in MONTHS.items())
