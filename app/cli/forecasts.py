"""The command that stores other people's forecasts."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app import limits
from app.accuracy import forecasts as stored
from app.accuracy.forecast_checks import checked_unit
from app.cli.console import counted, database, out
from app.cli.options import SeriesId
from app.feeds.tabular.options import DateOrder, DecimalMark, ReadOptions


def forecasts(
    series_id: SeriesId,
    source: Annotated[str, Argument(help="Whose they are, like gdpnow.")],
    file: Annotated[Path, Argument(help="CSV, a workbook or JSON, with as_of, period and value.")],
    unit: Annotated[
        str | None, Option(help="Like percent or annual_rate; by default the series' own.")
    ] = None,
    encoding: Annotated[str | None, Option(help="Of text that is not Unicode: cp1251.")] = None,
    date_order: Annotated[DateOrder | None, Option(help="Of dates like 01/02/2016.")] = None,
    decimal: Annotated[DecimalMark | None, Option(help="Of numbers like 1,234.")] = None,
    sheet: Annotated[str | None, Option(help="Read only this sheet.")] = None,
) -> None:
    """Store someone else's forecasts of a series, in place of that source's earlier ones."""
    options = ReadOptions(encoding, date_order, decimal, sheets=(sheet,) if sheet else ())
    given = checked_unit(unit, "--unit")
    limits.check(file.stat().st_size, limits.FILE_BYTES, "bytes")
    content = file.read_bytes()
    with database().begin() as session:
        answer = stored.put(session, series_id, source, content, given, options)
    periods = [row.period for row in answer.forecasts]
    span = " to ".join(sorted({min(periods), max(periods)}))
    before = f", in place of {answer.replaced:,}" if answer.replaced else ""
    out.print(
        f"Stored {counted(len(periods), 'forecast')} of {series_id} from {source}{before}: "
        f"{span} ({answer.unit})."
    )
    for note in answer.notes:
        out.print(f"Note: {note}.")
