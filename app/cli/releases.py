"""Commands that list suspect values, and confirm, retract or retry a release."""

import re
from typing import Annotated

from typer import Argument, BadParameter, Option

from app.cli.console import counted, database, out, print_table
from app.nowcasts.publishing import publish_pending
from app.vintages import ingestion, releases
from app.vintages import suspects as stored

_LARGEST_ID = 2**31 - 1
ReleaseId = Annotated[int, Argument(min=1, max=_LARGEST_ID, help="The release's id.")]


def suspects() -> None:
    """List the values that are set aside as likely mistakes."""
    with database()() as session:
        found = stored.set_aside_now(session)
    if not found:
        out.print("No value is set aside.")
        return
    rows = [
        [
            str(each.release_id),
            each.series_id,
            str(each.date),
            each.reason or "",
            f"{each.value:,.12g}",
        ]
        for each in found
    ]
    print_table(["release", "series", "date", "reason"], ["value"], rows)


def confirm(
    release_id: ReleaseId,
    series: Annotated[list[str] | None, Option(help="Only this series; may be repeated.")] = None,
) -> None:
    """Vouch for a release's suspect values, so that they count from now."""
    sessions = database()
    with sessions.begin() as session:
        before = len(stored.set_aside_now(session))
        stored.confirm(session, release_id, series or None)
        left = len(stored.set_aside_now(session))
    publish_pending(sessions)
    out.print(f"Confirmed {counted(before - left, 'value')}; {left:,} still set aside.")


def retract(
    ids: Annotated[list[str], Argument(help="Releases' ids, or ranges like 12-511.")],
    whole_import: Annotated[
        bool, Option("--whole-import", help="Also all that was imported together with them.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would be retracted, and change nothing.")
    ] = False,
) -> None:
    """Make the data as if a release had never come. What was published stays on record."""
    ranges, sessions = [_parse_range(text) for text in ids], database()
    with sessions() as session:
        named = [key for ends in ranges for key in releases.ids_between(session, *ends)]
        retracted = releases.retract_many(session, named, whole_import=whole_import)
        if not dry_run:
            session.commit()
    described = counted(len(retracted), "release")
    if retracted:
        described += f", from {retracted[0]} to {retracted[-1]}"
    if dry_run:
        out.print(f"Would retract {described}.")
        return
    publish_pending(sessions)
    if len(named) == 1 and not whole_import:
        out.print(f"Retracted release {named[0]}. `d2fm retry {named[0]}` puts it back.")
    else:
        out.print(f"Retracted {described}. `d2fm retry RELEASE` puts one back.")


def _parse_range(text: str) -> tuple[int, int]:
    """Return the first and the last id of `12` or `12-511`."""
    if match := re.fullmatch(r"([0-9]{1,10})(?:-([0-9]{1,10}))?", text):
        first, last = int(match[1]), int(match[2] or match[1])
        if 1 <= first <= last <= _LARGEST_ID:
            return first, last
    raise BadParameter(f"{text[:40]!r} is not a release's id, or an ascending range like 12-511")


def retry(release_id: ReleaseId) -> None:
    """Put back a release that failed or was retracted."""
    sessions = database()
    with sessions.begin() as session:
        again = ingestion.put_back(session, release_id).id
    publish_pending(sessions)
    with sessions() as session:
        release = releases.get(session, again)
        reasons = "".join(f" {each.nowcaster}: {each.reason}." for each in release.failures)
        out.print(f"It is now release {again}, and {release.status}.{reasons}")
