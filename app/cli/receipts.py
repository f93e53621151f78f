"""What `import` and `fetch` say and do once releases are stored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from typer import Exit

from app import database as db
from app.cli.console import counted, err, listed, out, working
from app.errors import UserError
from app.nowcasts.publishing import publish_pending
from app.vintages.ingestion import Receipt

_SHOWN = 10


def finish(refusals: list[UserError], sessions: db.Sessions | None) -> None:
    for refusal in refusals:
        err.print(f"error: {refusal}")
    if sessions:
        with working("Updating the nowcast"):
            publish_pending(sessions)
    if refusals:
        raise Exit(1)


def report_doubts(doubts: Mapping[str, Sequence[str]], *, brief: bool) -> None:
    """Print a line for each doubt, with the series that it concerns."""
    concerned = defaultdict(list)
    for series_id, reasons in doubts.items():
        for reason in reasons:
            concerned[reason].append(series_id)
    for reason, ids in concerned.items():
        out.print(f"Check {listed(ids) if brief else ', '.join(ids)}: {reason}.", style="yellow")
    if concerned:
        out.print("The spec that `d2fm spec` writes can correct these guesses.")


def report_forced(receipts: list[Receipt], verb: str) -> None:
    """Print every value that a force let count, once however many releases repeat it."""
    lines = dict.fromkeys(
        f"{value.series_id} {value.date} = {value.value:,.12g}, {value.reason}"
        for receipt in receipts
        for value in receipt.confirmed
    )
    for line in lines:
        out.print(f"{verb} by force: {line}.", style="yellow")
    if not lines:
        out.print(f"{verb} no suspect value by force.")


def report(receipts: list[Receipt], verb: str) -> None:
    stored = [receipt.release for receipt in receipts if not receipt.repeat]
    line = f"{verb} {counted(len(stored), 'release')}"
    if stored:
        kinds = ("new", "revised", "withdrawn")
        new, revised, withdrawn = (sum(getattr(each, kind) for each in stored) for kind in kinds)
        line += f": {counted(new, 'new value')}, {revised:,} revised, {withdrawn:,} withdrawn"
    if repeats := len(receipts) - len(stored):
        line += f"; {repeats:,} already stored"
    out.print(f"{line}.")
    if created := [series_id for receipt in receipts for series_id in receipt.created]:
        out.print(f"New series, for the next training: {listed(created)}.")
    is_dry_run = verb.startswith("Would")
    aside = [(each.id, flag) for each in stored for flag in each.flags if flag.get("set_aside")]
    for release_id, flag in aside[-_SHOWN:]:
        about = f"{flag['series_id']} {flag['date']} = {flag['value']:,.12g}"
        label = "Would set aside" if is_dry_run else f"Set aside in release {release_id}"
        out.print(f"{label}: {about}, {flag['reason']}.", style="yellow")
    if aside and not is_dry_run:
        out.print(
            "Correct what is wrong and import it again; `d2fm confirm RELEASE --series ID` takes "
            "it as it is. `d2fm suspects` lists all that is still set aside."
        )
    others = [flag for each in stored for flag in each.flags if not flag.get("set_aside")]
    if flags := [f"{flag['series_id']} {flag['date']}" for flag in others]:
        out.print(f"Flagged as extreme: {listed(list(dict.fromkeys(flags)))}.")
