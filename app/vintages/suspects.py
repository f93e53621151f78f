"""Suspect values after they have arrived: which are still set aside, and their confirmation."""

from collections.abc import Collection, Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import times
from app.actors import actor_of
from app.errors import ConflictError, InvalidError
from app.vintages import cache, flags, positions, queries, releases
from app.vintages.schemas import SuspectOut
from app.vintages.tables import Confirmation, Release, StatementRow, Status, Suspect


def set_aside(
    session: Session, vintage: queries.Vintage, series_ids: Collection[str] | None = None
) -> list[SuspectOut]:
    """The values of a vintage that nothing has confirmed, borne out, corrected or retracted."""
    if series_ids is None:
        series_ids = session.scalars(select(Suspect.series_id).where(~vintage.confirms())).all()
    states = cache.states(session, vintage, series_ids) if series_ids else {}
    found = []
    for each in (each for key in sorted(states) for each in states[key].set_aside):
        release = session.get_one(Release, each.release_id)
        about = {"source": release.source, "released_at": release.released_at}
        found += [
            SuspectOut(**flag, **about, release_id=release.id)
            for flag in flags.of_suspect(each, states[each.series_id].as_published())
        ]
    return found


def set_aside_now(session: Session) -> list[SuspectOut]:
    return set_aside(session, queries.present(session))


def confirm(
    session: Session, release_id: int, series_ids: Collection[str] | None = None
) -> Release:
    """From now on its suspect values count, and so do the same values in other releases."""
    position = positions.begin_writing(session)
    release = releases.get(session, release_id)
    if release.status in (Status.RETRACTED, Status.FAILED):
        raise ConflictError(f"release {release_id} is {release.status}; `retry` puts it back")
    held = set(session.scalars(select(StatementRow.series_id).filter_by(release_id=release_id)))
    if others := sorted(set(series_ids or ()) - held):
        raise InvalidError(f"series: release {release_id} has no values of {', '.join(others)}")
    own = select(Suspect.series_id, Suspect.cells).filter_by(release_id=release_id)
    values = {tuple(row) for row in session.execute(own)}
    by_person = select(Confirmation.suspect_id).where(Confirmation.release_id.is_(None))
    wanted = {key for key, _ in values if series_ids is None or key in series_ids}
    open_ = select(Suspect).where(Suspect.series_id.in_(wanted), Suspect.id.not_in(by_person))
    same = [each for each in session.scalars(open_) if (each.series_id, each.cells) in values]
    let_count(session, same, position + 1)
    return release


def let_count(
    session: Session, suspects: Iterable[Suspect], position: int, borne_out_by: int | None = None
) -> None:
    for each in suspects:
        session.merge(
            Confirmation(
                suspect_id=each.id,
                position=position,
                release_id=borne_out_by,
                confirmed_at=times.now(),
                confirmed_by=None if borne_out_by else actor_of(session),
            )
        )
        release = session.get_one(Release, each.release_id)
        release.flags = flags.counted(release.flags, each)
    session.flush()
