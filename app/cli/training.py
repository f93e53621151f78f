"""The command that trains a model."""

from collections import defaultdict
from datetime import datetime
from typing import Annotated

from typer import Option

from app.cli.console import counted, database, out, working
from app.database import Sessions
from app.jobs import training
from app.nowcasts.publishing import publish_pending
from app.registry import activations, models
from app.registry.spec import Spec, load_spec
from app.registry.tables import ModelStatus
from app.settings import load_settings
from app.times import parse_as_of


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
