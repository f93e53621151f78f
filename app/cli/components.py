"""The commands that say what an estimate is made of."""

from contextlib import suppress
from typing import Annotated

from typer import Option

from app.cli.console import database, out, print_table
from app.cli.options import (
    AsCsv,
    AsJson,
    AskedPeriod,
    AskedUnit,
    AsOf,
    ModelId,
    NowcasterOption,
    SeriesId,
)
from app.cli.units import printed_unit
from app.explanations.components import components as split_by_component
from app.explanations.components import rows_of
from app.explanations.contributions import contributions as split_by_series
from app.explanations.schemas import Components
from app.nowcasts.information_set import information_set
from app.nowcasts.parsing import parse_asked_unit, parse_period
from app.times import parse_as_of
from app.web.csv_text import csv_text
from model.data.periods import Period
from model.errors import ModelError
from model.nowcasting.forecast import Kind

_QUARTERS_BACK = 4  # in which to look for a published one


def components(
    series_id: SeriesId,
    as_of: AsOf = None,
    period: AskedPeriod = None,
    unit: AskedUnit = None,
    model_id: ModelId = None,
    nowcaster: NowcasterOption = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Print GDP's estimate by component, beside the last published quarter."""
    moment = parse_as_of(as_of, "--as-of")
    with database()() as session:
        info = information_set(
            session, series_id, nowcaster=nowcaster, as_of=moment, model_id=model_id
        ).in_units(session, series_id, parse_asked_unit(unit))
        answer = split_by_component(session, info, series_id, parse_period(period))
        if as_json or as_csv:
            out.print(
                answer.model_dump_json(indent=2) if as_json else csv_text(*rows_of(answer)).rstrip()
            )
            return
        quarters = [answer]
        with suppress(ModelError):  # the sample may start too late
            earlier = (Period.parse(answer.period) + -back for back in range(1, _QUARTERS_BACK + 1))
            tables = (split_by_component(session, info, series_id, each) for each in earlier)
            quarters += filter(None, [next((x for x in tables if x.kind is Kind.ACTUAL), None)])
        unit = printed_unit(info.variable(session, series_id), answer.unit, answer.period)
    _print_components(quarters, unit)


def _print_components(quarters: list[Components], unit: str) -> None:
    answer = quarters[0]
    out.print(f"{answer.series_id} {answer.period}: {answer.value:.2f} ({unit})", style="bold")
    out.print(f"As of {answer.as_of:%Y-%m-%d}, from model {answer.model_id}.\n")
    rows = [[each.name, each.unit] for each in answer.components]
    rows += [["Residual", ""], [answer.series_id, answer.unit]]
    for quarter in quarters:
        cells = [(f"{x.value:,.2f}", f"{x.contribution:+.2f}") for x in quarter.components]
        cells += [
            ("", f"{quarter.residual:+.2f}"),
            (f"{quarter.value:.2f}", f"{quarter.value:+.2f}"),
        ]
        rows = [[*row, *own] for row, own in zip(rows, cells, strict=True)]
    headings = [text for x in quarters for text in (f"{x.period} {x.kind}", "contribution")]
    print_table(["component", "unit"], headings, rows)
    if abs(answer.gap) >= 0.005:
        out.print(
            f"\nThe components' own estimates add up to {answer.value - answer.gap:.2f}. The gap, "
            f"{answer.gap:+.2f}, is shared among their contributions by their variances: "
            + ", ".join(f"{x.series_id} {x.adjustment:+.2f}" for x in answer.components)
            + "."
        )


def contributions(
    series_id: SeriesId,
    as_of: AsOf = None,
    period: AskedPeriod = None,
    unit: AskedUnit = None,
    model_id: ModelId = None,
    nowcaster: NowcasterOption = None,
    top: Annotated[int, Option(min=0, help="How many series to list.")] = 10,
    as_json: AsJson = False,
) -> None:
    """Print an estimate as its trend plus each group's and series' contribution."""
    moment = parse_as_of(as_of, "--as-of")
    with database()() as session:
        info = information_set(
            session, series_id, nowcaster=nowcaster, as_of=moment, model_id=model_id
        ).in_units(session, series_id, parse_asked_unit(unit))
        answer = split_by_series(session, info, series_id, parse_period(period))
        unit = printed_unit(info.variable(session, series_id), answer.unit, answer.period)
    if as_json:
        out.print(answer.model_dump_json(indent=2))
        return
    out.print(f"{series_id} {answer.period}: {answer.value:.2f} ({unit})\n", style="bold")
    parts = [("Trend", answer.trend), *((x.group, x.contribution) for x in answer.groups)]
    parts += [("Nonlinearity", answer.nonlinearity)] * bool(answer.nonlinearity)
    print_table(["group"], ["contribution"], [[name, f"{part:+.3f}"] for name, part in parts])
    if rows := [[x.series_id, x.name, f"{x.contribution:+.3f}"] for x in answer.series[:top]]:
        out.print()
        print_table(["series", "name"], ["contribution"], rows)
