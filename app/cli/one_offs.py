"""Commands that set a true value aside, and list such values."""

from typing import Annotated

from pydantic import ValidationError
from typer import Argument, BadParameter, Option

from app.cli.console import database, out, print_table
from app.errors import InvalidError, describe
from app.nowcasts.publishing import publish_pending
from app.vintages import one_offs as stored
from app.vintages.schemas import OneOffIn


def set_aside(
    series_id: Annotated[str, Argument(help="The series' id.")],
    period: Annotated[str, Argument(help="Like 2019-10 or 2019Q4, or a weekly value's day.")],
    reason: Annotated[str | None, Option(help="Why; the note shows it.")] = None,
    undo: Annotated[bool, Option("--undo", help="Let the value count again.")] = False,
) -> None:
    """Leave a true value out of estimates and training, as a one-off like a strike."""
    if undo == (reason is not None):
        raise BadParameter("give either --reason TEXT or --undo")
    sessions = database()
    with sessions.begin() as session:
        if reason is None:
            stored.undo(session, stored.find(session, series_id, period).id)
        else:
            try:
                asked = OneOffIn(series_id=series_id, date=period, reason=reason)
            except ValidationError as error:
                raise InvalidError(describe(error.errors())) from None
            stored.set_aside(session, asked.series_id, asked.date, asked.reason)
    publish_pending(sessions)
    outcome = "counts again" if undo else "is set aside; --undo lets it count again"
    out.print(f"{series_id} {period} {outcome}. `d2fm news` shows any move.")


def one_offs() -> None:
    """List the values that people have set aside, with their reasons."""
    with database()() as session:
        items = stored.listed(session)
    if not items:
        out.print("No value is set aside as a one-off.")
        return
    rows = [
        [
            *(item.series_id, str(item.date), item.reason, item.set_aside_by or ""),
            "withdrawn" if item.value is None else f"{item.value:,.12g}",
        ]
        for item in items
    ]
    print_table(["series", "date", "reason", "by"], ["value"], rows)
