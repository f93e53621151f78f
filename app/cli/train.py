"""The command that trains a model."""

from collections import defaultdict
from datetime import datetime
from typing import Annotated

from typer import Option

from app.cli.console import counted, database, listed, out
from app.cli.options import SpecOption
from app.cli.tasks import task_runner
from app.database import Sessions
from app.errors import ConflictError
from app.jobs import leases, training
from app.nowcasts.publishing import publish_pending
from app.registry import activations, models
from app.registry.spec import Spec, load_spec
from app.registry.tables import DEFAULT, ModelStatus
from app.settings import load_settings
from app.times import parse_as_of


def train(
    as_of: Annotated[str | None, Option(help="Use only what was released by then.")] = None,
    spec: SpecOption = None,
    search: Annotated[
        bool, Option("--search", help="Also try other factor counts, input lags and layer widths.")
    ] = False,
    force: Annotated[
        bool, Option("--force", help="Publish it even if it scores badly or its folds diverge.")
    ] = False,
    nowcaster: Annotated[
        str, Option(help="Whose model it is. With --spec, a new name creates one.")
    ] = DEFAULT,
) -> None:
    """Fit, check and publish a model."""
    cutoff = parse_as_of(as_of, "--as-of")
    chosen = load_spec(spec) if spec is not None else None
    train_here(chosen, cutoff, nowcaster=nowcaster, search=search, force=force)


def train_here(
    chosen: Spec | None,
    cutoff: datetime | None = None,
    *,
    nowcaster: str = DEFAULT,
    search: bool = False,
    force: bool = False,
) -> None:
    sessions, settings = database(), load_settings()
    with sessions.begin() as session:
        models.check_formats(session)
        model = models.request(
            session, nowcaster=nowcaster, spec=chosen, as_of=cutoff, search=search, force=force
        )
        leases.start(model, settings)
    _print_notes(early_notes := model.notes)
    try:
        with leases.renewing(sessions, model, settings), task_runner("Training") as runner:
            model = training.train(sessions, model, settings.device, runner)
    except KeyboardInterrupt:
        leases.end_lease(sessions, model, ModelStatus.FAILED, "interrupted")
        raise
    _print_notes(model.notes[len(early_notes) :])
    if model.status == ModelStatus.REJECTED:
        raise ConflictError(f"model {model.id} was rejected: {model.reason}; see --force")
    _report(sessions, model.id)
    publish_pending(sessions)


def _print_notes(notes: list[str]) -> None:
    for note in notes:
        out.print(f"Note: {note}.")


def _report(sessions: Sessions, model_id: int) -> None:
    with sessions() as session:
        model = models.get(session, model_id)
        fitted, active = (
            models.open_model(model),
            activations.active_at(session, model.nowcaster, None),
        )
    report = fitted.report
    own = "" if model.nowcaster == DEFAULT else f", in the nowcaster {model.nowcaster}"
    out.print(
        f"Published model {model.id} for {fitted.target}{own}: "
        f"{counted(len(fitted.members), 'member')}, {len(fitted.variables)} series, "
        f"{report.first_month} to {report.last_month}, on {report.device}."
    )
    if validation := fitted.validation:
        out.print(
            f"Its weights and bands come from {counted(len(validation.errors), 'forecast')} out of "
            f"sample, made from {validation.first_month} to {validation.last_month}."
        )
    by_reason = defaultdict(list)
    for series_id, reason in report.left_out.items():
        by_reason[reason].append(series_id)
    for reason, ids in by_reason.items():
        out.print(f"Left out {listed(ids, 20)}: {reason}.")
    _print_notes(report.notes)
    if active is not model:
        out.print(
            f"It holds from {model.as_of:%Y-%m-%d}; model {active.id} is later and stays active."
        )
