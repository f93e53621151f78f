"""Arguments and options that several commands take."""

from typing import Annotated

from typer import Argument, Option

SeriesId = Annotated[str, Argument(metavar="ID", help="A modelled series, like GDPC1.")]
AskedPeriod = Annotated[str | None, Option(help="Like 2016Q3 or 2016-07.")]
AskedPeriodOrYear = Annotated[str | None, Option(help="Like 2016Q3, 2016-07 or 2016.")]
AskedUnit = Annotated[
    str | None, Option(help="level, change, percent, annual_rate or year_on_year.")
]
AsOf = Annotated[str | None, Option(help="Answer as at this time or day.")]
AsCsv = Annotated[bool, Option("--csv", help="Print the table as CSV.")]
AsJson = Annotated[bool, Option("--json", help="Print what the HTTP route answers.")]
ModelId = Annotated[
    int | None, Option(min=0, max=2**31 - 1, help="Use this model, not the one that holds.")
]
SpecOption = Annotated[
    str | None, Option(help="A TOML file, `default` or `paper`; else the nowcaster's spec.")
]
NowcasterOption = Annotated[
    str | None, Option(help="By default `default`, or else the one that has the series.")
]
