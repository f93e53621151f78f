"""Commands that ask the model."""

from typing import Annotated

from typer import Argument, Option

from app.cli.console import counted, database, listed, out, print_table
from app.news import changes
from app.news.schemas import News
from app.nowcasts import answers
from app.nowcasts.parameters import parse_period
from app.nowcasts.schemas import EstimateOut, Nowcast
from app.times import parse_as_of

SeriesId = Annotated[str, Argument(metavar="ID", help="A modelled series, like GDPC1.")]
AskedPeriod = Annotated[str | None, Option(help="Like 2016Q3 or 2016-07.")]
AsJson = Annotated[bool, Option("--json", help="Print what the HTTP route answers.")]
ModelId = Annotated[
    int | None, Option(min=0, max=2**31 - 1, help="Use this model, not the one that holds.")
]


def nowcast(
    series_id: SeriesId,
    as_of: Annotated[str | None, Option(help="Answer as at this time or day.")] = None,
    period: AskedPeriod = None,
    model_id: ModelId = None,
    as_json: AsJson = False,
) -> None:
    """Print a series' backcast, nowcast and forecasts."""
    moment, asked = parse_as_of(as_of, "--as-of"), parse_period(period)
    with database()() as session:
        answer = answers.nowcast(session, series_id, as_of=moment, period=asked, model_id=model_id)
    if as_json:
        out.print(answer.model_dump_json(indent=2))
    else:
        print_nowcast(answer)


def print_nowcast(answer: Nowcast) -> None:
    out.print(
        f"{answer.series_id} {answer.period}: {answer.value:.2f} ({answer.unit})", style="bold"
    )
    hindsight = ", which was trained on later data" if answer.hindsight else ""
    out.print(
        f"As of {answer.as_of:%Y-%m-%d}, from model {answer.model_id}{hindsight}. "
        f"The newest release is {counted(answer.data_age_days, 'day')} old.\n"
    )
    estimates: dict[str, EstimateOut] = {each.period: each for each in [answer, *answer.estimates]}
    rows = []
    for _, row in sorted(estimates.items()):
        bands = [(row.lower_68, row.upper_68), (row.lower_90, row.upper_90)] if row.std else []
        cells = [f"{lower:.2f} to {upper:.2f}" for lower, upper in bands]
        rows.append([row.period, row.kind, f"{row.value:.2f}", *cells])
    print_table(["period", "kind"], ["value", "68% band", "90% band"], rows)
    doubted = [f"{each.series_id} {each.period} ({each.treatment})" for each in answer.doubted]
    lists = {"Overdue": answer.overdue, "Missing": answer.missing, "Rebased": answer.rebased}
    for label, names in (lists | {"Extreme": doubted}).items():
        if names:
            out.print(f"{label}: {listed(names)}.")


def news(
    series_id: SeriesId,
    since: Annotated[
        str | None, Option("--from", help="The earlier time; by default the update before.")
    ] = None,
    until: Annotated[
        str | None, Option("--to", help="The later time; by default the newest release.")
    ] = None,
    period: AskedPeriod = None,
    model_id: ModelId = None,
    top: Annotated[int, Option(min=0, help="How many observations to list.")] = 15,
    as_json: AsJson = False,
) -> None:
    """Print why an estimate moved."""
    old, new = parse_as_of(since, "--from"), parse_as_of(until, "--to")
    with database()() as session:
        answer = changes.news(
            session, series_id, since=old, until=new, period=parse_period(period), model_id=model_id
        )
    if as_json:
        out.print(answer.model_dump_json(indent=2, by_alias=True))
    else:
        print_news(answer, top)


def print_news(answer: News, top: int) -> None:
    out.print(
        f"{answer.series_id} {answer.period}: {answer.old:.2f} to {answer.new:.2f} ({answer.unit})",
        style="bold",
    )
    out.print(
        f"From {answer.since:%Y-%m-%d} to {answer.to:%Y-%m-%d}: news {answer.news:+.3f}, revisions "
        f"{answer.revisions:+.3f}, reweighting {answer.reweighting:+.3f}, re-estimation "
        f"{answer.reestimation:+.3f}"
        + (f", nonlinearity {answer.nonlinearity:+.3f}." if answer.nonlinearity else ".")
    )
    groups = [
        [each.group, *(f"{x:+.3f}" for x in (each.news, each.revisions, each.impact))]
        for each in answer.groups
    ]
    details = []
    for item in answer.details[:top]:
        numbers = (f"{item.actual:.2f}", f"{item.expected:.2f}", f"{item.weight:.3g}")
        details.append([item.series_id, item.period, *numbers, f"{item.impact:+.3f}"])
    if rest := answer.details[top:]:
        details.append([f"{len(rest)} more", *[""] * 4, f"{sum(x.impact for x in rest):+.3f}"])
    if groups:
        out.print()
        print_table(["group"], ["news", "revisions", "impact"], groups)
    if details:
        out.print()
        print_table(["series", "period"], ["actual", "expected", "weight", "impact"], details)
