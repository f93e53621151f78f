"""The command that explains a move."""

from collections.abc import Mapping
from typing import Annotated

from typer import Option

from app.cli.console import database, out, print_table
from app.cli.options import AsJson, AskedPeriodOrYear, AskedUnit, ModelId, NowcasterOption, SeriesId
from app.cli.units import printed_unit, variables_of
from app.explanations.news import news as explained
from app.explanations.schemas import News
from app.nowcasts.parsing import parse_asked_unit, parse_period_or_year
from app.times import parse_as_of
from model.data.variables import Variable


def news(
    series_id: SeriesId,
    since: Annotated[
        str | None, Option("--from", help="The earlier time; by default the update before.")
    ] = None,
    until: Annotated[
        str | None, Option("--to", help="The later time; by default the newest release.")
    ] = None,
    period: AskedPeriodOrYear = None,
    unit: AskedUnit = None,
    model_id: ModelId = None,
    nowcaster: NowcasterOption = None,
    top: Annotated[int, Option(min=0, help="How many observations to list.")] = 15,
    as_json: AsJson = False,
) -> None:
    """Print why an estimate moved."""
    old, new = parse_as_of(since, "--from"), parse_as_of(until, "--to")
    with database()() as session:
        answer = explained(
            session,
            series_id,
            since=old,
            until=new,
            period=parse_period_or_year(period),
            unit=parse_asked_unit(unit),
            model_id=model_id,
            nowcaster=nowcaster,
        )
        if as_json:
            out.print(answer.model_dump_json(indent=2, by_alias=True))
        else:
            variables = variables_of(session, answer.new_model_id)
            print_news(answer, variables_of(session, answer.old_model_id) | variables, top)


def print_news(answer: News, variables: Mapping[str, Variable], top: int) -> None:
    unit = printed_unit(variables[answer.series_id], answer.unit, answer.period)
    out.print(
        f"{answer.series_id} {answer.period}: {answer.old:.2f} to {answer.new:.2f} ({unit})",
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
    # A converted series' figures are not the published numbers, so their units must be named.
    names_units = any(variables[item.series_id].is_converted for item in answer.details[:top])
    labels, details = ["series", "period", *["unit"] * names_units], []
    for item in answer.details[:top]:
        numbers = (f"{item.actual:.2f}", f"{item.expected:.2f}", f"{item.weight:.3g}")
        units = [printed_unit(variables[item.series_id], item.unit, item.period)] * names_units
        details.append([item.series_id, item.period, *units, *numbers, f"{item.impact:+.3f}"])
    if rest := answer.details[top:]:
        blanks = [""] * (len(labels) + 2)
        details.append([f"{len(rest)} more", *blanks, f"{sum(x.impact for x in rest):+.3f}"])
    if groups:
        out.print()
        print_table(["group"], ["news", "revisions", "impact"], groups)
    if answer.components:
        moves = [
            [x.name, f"{x.old:+.2f}", f"{x.new:+.2f}", f"{x.impact:+.3f}"]
            for x in answer.components
        ]
        out.print()
        print_table(
            ["component"],
            ["old", "new", "impact"],
            [*moves, ["Residual", "", "", f"{answer.residual:+.3f}"]],
        )
    if details:
        out.print()
        print_table(labels, ["actual", "expected", "weight", "impact"], details)
