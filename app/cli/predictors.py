"""The command that lists a model's candidate series."""

from typing import Annotated

from typer import Option

from app.cli.console import database, out, print_table
from app.cli.options import AsCsv, AsJson, AskedPeriod, AsOf, ModelId, NowcasterOption, SeriesId
from app.explanations.predictors import predictors as list_predictors
from app.explanations.schemas import Predictor, Predictors
from app.nowcasts.information_set import information_set
from app.nowcasts.parsing import parse_period
from app.times import parse_as_of
from app.web.csv_text import csv_text


def predictors(
    series_id: SeriesId,
    as_of: AsOf = None,
    period: AskedPeriod = None,
    model_id: ModelId = None,
    nowcaster: NowcasterOption = None,
    top: Annotated[int | None, Option(min=0, help="How many series to list.")] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Print each candidate series' correlation and weight, or why it is not used."""
    moment = parse_as_of(as_of, "--as-of")
    with database()() as session:
        info = information_set(
            session, series_id, nowcaster=nowcaster, as_of=moment, model_id=model_id
        )
        answer = list_predictors(session, info, series_id, parse_period(period))
    if as_json:
        out.print(answer.model_dump_json(indent=2))
    elif as_csv:
        rows = (item.model_dump(mode="json").values() for item in answer.items)
        out.print(csv_text(Predictor.model_fields, rows).rstrip())
    else:
        _print_predictors(answer, top)


def _print_predictors(answer: Predictors, top: int | None) -> None:
    out.print(
        f"{answer.series_id} {answer.period}: model {answer.model_id} uses "
        f"{sum(item.used for item in answer.items)} of {len(answer.items)} other series",
        style="bold",
    )
    out.print(f"Its own values have {answer.own_weight:.1%} of the weight.")
    shown = answer.items[:top]
    if used := [item for item in shown if item.used]:
        rows = [
            [item.series_id, item.duplicate_of or "", *_figures(item), f"{item.weight:.1%}"]
            for item in used
        ]
        out.print()
        print_table(["series", "duplicate of"], ["correlation", "delay", "weight"], rows)
    if unused := [item for item in shown if not item.used]:
        rows = [[item.series_id, item.reason or "", *_figures(item)] for item in unused]
        out.print()
        print_table(["not used", "reason"], ["correlation", "delay"], rows)


def _figures(item: Predictor) -> tuple[str, str]:
    return "" if item.correlation is None else f"{item.correlation:+.2f}", str(item.delay_days)
