"""Commands that train a model and ask it."""

from collections import defaultdict
from datetime import datetime
from typing import Annotated

from rich.table import Table
from typer import Argument, Option

from app.cli.console import counted, database, out, working
from app.database import Sessions
from app.jobs import training
from app.nowcasts import answers
from app.nowcasts.parameters import parse_period
from app.nowcasts.publishing import publish_pending
from app.nowcasts.schemas import EstimateOut, Nowcast
from app.registry import activations, models
from app.registry.spec import Spec, load_spec
from app.registry.tables import ModelStatus
from app.settings import load_settings
from app.times import parse_as_of

SeriesId = Annotated[str, Argument(metavar="ID", help="A modelled series, like GDPC1.")]
AskedPeriod = Annotated[str | None, Option(help="Like 2016Q3 or 2016-07.")]
AsJson = Annotated[bool, Option("--json", help="Print what the HTTP route answers.")]


def train(
    as_of: Annotated[str | None, Option(help="Use only what was released by then.")] = None,
    spec: Annotated[
        str | None, Option(help="A TOML file, `default` or `paper`; else the active model's spec.")
    ] = None,
) -> None:
    """Fit, check and publish a model."""
    cutoff = parse_as_of(as_of, "--as-of")
    chosen = load_spec(spec) if spec is not None else None
    sessions = database()
    train_here(sessions, chosen, cutoff)
    publish_pending(sessions)


def train_here(sessions: Sessions, spec: Spec | None, as_of: datetime | None) -> None:
    with sessions.begin() as session:
        model = models.request(session, spec=spec, as_of=as_of)
        training.start(model)
    try:
        with working("Training") as show:
            training.train(
                sessions,
                model.id,
                load_settings().device,
                lambda iteration, loss: show(f"Training: iteration {iteration}, loss {loss:.4f}"),
            )
    except KeyboardInterrupt:
        training.give_up(sessions, model.id, ModelStatus.FAILED, "interrupted")
        raise
    with sessions() as session:
        model = models.get(session, model.id)
        fitted, active = models.open_model(model), activations.holding(session, None)
    report = fitted.report
    out.print(
        f"Published model {model.id} for {fitted.target}: "
        f"{counted(len(fitted.members), 'member')}, {len(fitted.variables)} series, "
        f"{report.first_month} to {report.last_month}, on {report.device}."
    )
    by_reason = defaultdict(list)
    for series_id, reason in report.left_out.items():
        by_reason[reason].append(series_id)
    for reason, ids in by_reason.items():
        out.print(f"Left out {', '.join(ids)}: {reason}.")
    for note in report.notes:
        out.print(f"Note: {note}.")
    if active is not model:
        out.print(
            f"It holds from {model.as_of:%Y-%m-%d}; model {active.id} is later and stays active."
        )


def nowcast(
    series_id: SeriesId,
    as_of: Annotated[str | None, Option(help="Answer as at this time or day.")] = None,
    period: AskedPeriod = None,
    model_id: Annotated[
        int | None, Option(min=0, max=2**31 - 1, help="Use this model, not the one that holds.")
    ] = None,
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
    table = Table("period", "kind", box=None, pad_edge=False)
    for heading in ("value", "68% band", "90% band"):
        table.add_column(heading, justify="right")
    rows: dict[str, EstimateOut] = {each.period: each for each in [answer, *answer.estimates]}
    for _, row in sorted(rows.items()):
        bands = [(row.lower_68, row.upper_68), (row.lower_90, row.upper_90)] if row.std else []
        cells = [f"{lower:.2f} to {upper:.2f}" for lower, upper in bands]
        table.add_row(row.period, row.kind, f"{row.value:.2f}", *cells)
    out.print(table)
