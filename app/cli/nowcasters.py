"""Commands that list, promote and retire nowcasters."""

from typing import Annotated

from typer import Argument, Option

from app.cli.console import database, out, print_table
from app.cli.units import printed_unit, variables_of
from app.nowcasts import overview
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry import nowcasters as registry
from app.registry.tables import DEFAULT


def nowcasters(
    retired: Annotated[bool, Option("--retired", help="The retired ones too.")] = False,
) -> None:
    """List the nowcasters, each with its headline estimate."""
    rows = []
    with database()() as session:
        for each in (
            overview.summary(session, row) for row in overview.listed(session, retired=retired)
        ):
            cells = ["", "", "", "no model" if each.model_id is None else "no estimate"]
            if (found := each.headline) and each.model_id and each.target:
                variable = variables_of(session, each.model_id)[each.target]
                unit = printed_unit(variable, found.unit, found.period)
                cells = [found.period, unit, f"{found.as_of:%Y-%m-%d}", f"{found.value:.2f}"]
            rows.append([each.name, each.target or "", *cells, str(each.model_id or "")])
    print_table(["nowcaster", "target", "period", "unit", "as of"], ["value", "model"], rows)


def promote(
    name: Annotated[str, Argument(help="The trial.")],
    to: Annotated[str, Option(help="The live nowcaster.")] = DEFAULT,
    force: Annotated[bool, Option("--force", help="Even if their targets differ.")] = False,
) -> None:
    """Give a trial's model and spec to the live nowcaster, from now."""
    sessions = database()
    with sessions.begin() as session:
        model = models.promote(session, name, to, force=force)
    publish_pending(sessions)
    out.print(f"{to} now has model {model.id} and its spec. `d2fm retire {name}` ends the trial.")


def retire(name: Annotated[str, Argument(help="The nowcaster.")]) -> None:
    """Stop updating and refitting a nowcaster. What it published stays."""
    with database().begin() as session:
        registry.retire(session, name)
    out.print(f"Retired {name}.")
