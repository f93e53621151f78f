"""The command that prints a nowcast."""

from sqlalchemy.orm import Session

from app.cli.console import counted, database, listed, out, print_table
from app.cli.options import (
    AsJson,
    AskedPeriodOrYear,
    AskedUnit,
    AsOf,
    ModelId,
    NowcasterOption,
    SeriesId,
)
from app.cli.units import printed_unit, variables_of
from app.nowcasts import answers
from app.nowcasts.parsing import parse_asked_unit, parse_period_or_year
from app.nowcasts.schemas import EstimateOut, Nowcast
from app.registry.tables import DEFAULT
from app.times import parse_as_of


def nowcast(
    series_id: SeriesId,
    as_of: AsOf = None,
    period: AskedPeriodOrYear = None,
    unit: AskedUnit = None,
    model_id: ModelId = None,
    nowcaster: NowcasterOption = None,
    as_json: AsJson = False,
) -> None:
    """Print a series' backcast, nowcast and forecasts."""
    moment, asked = parse_as_of(as_of, "--as-of"), parse_period_or_year(period)
    with database()() as session:
        answer = answers.nowcast(
            session,
            series_id,
            as_of=moment,
            period=asked,
            unit=parse_asked_unit(unit),
            model_id=model_id,
            nowcaster=nowcaster,
        )
        if as_json:
            out.print(answer.model_dump_json(indent=2))
        else:
            print_nowcast(session, answer)


def print_nowcast(session: Session, answer: Nowcast) -> None:
    variable = variables_of(session, answer.model_id)[answer.series_id]
    unit = printed_unit(variable, answer.unit, answer.period)
    out.print(f"{answer.series_id} {answer.period}: {answer.value:.2f} ({unit})", style="bold")
    hindsight = ", which was trained on later data" if answer.hindsight else ""
    own = "" if answer.nowcaster == DEFAULT else f" of {answer.nowcaster}"
    out.print(
        f"As of {answer.as_of:%Y-%m-%d}, from model {answer.model_id}{own}{hindsight}. "
        f"The newest release is {counted(answer.data_age_days, 'day')} old.\n"
    )
    estimates: dict[str, EstimateOut] = {each.period: each for each in [answer, *answer.estimates]}
    rows = []
    for _, row in sorted(estimates.items()):
        bands = [(row.lower_68, row.upper_68), (row.lower_90, row.upper_90)] if row.std else []
        cells = [f"{lower:.2f} to {upper:.2f}" for lower, upper in bands]
        rows.append([row.period, row.kind, f"{row.value:.2f}", *cells])
    print_table(["period", "kind"], ["value", "68% band", "90% band"], rows)
    outliers = [x for x in answer.doubted if x.value is None and not x.kind]
    doubted = [f"{each.series_id} {each.period} ({each.treatment})" for each in outliers]
    aside = [f"{x.series_id} {x.period} ({x.reason})" for x in answer.doubted if x.release_id]
    lists = {"Overdue": answer.overdue, "Missing": answer.missing, "Rebased": answer.rebased}
    lists |= {
        "Overdue since the newest release": [
            key for key in answer.late if key not in answer.overdue
        ]
    }
    unconvertible = [
        f"{x.series_id} {x.period} ({x.reason})"
        for x in answer.doubted
        if x.release_id is None and x.value is not None and not x.one_off_id
    ]
    lists |= {"Set aside, see `d2fm suspects`": aside, "Cannot be converted": unconvertible}
    lists["One-offs"] = [
        f"{x.series_id} {x.period} ({x.reason})" for x in answer.doubted if x.one_off_id
    ]
    lists["Left out"] = [f"{x.series_id} {x.period} ({x.reason})" for x in answer.doubted if x.kind]
    for label, names in (lists | {"Extreme": doubted}).items():
        if names:
            out.print(f"{label}: {listed(names)}.")
