"""Suspect values after they have arrived: which are still set aside, and their confirmation."""

from collections.abc import Collection, Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import times
from app.actors import actor_of
from app.errors import ConflictError, InvalidError
from app.vintages import cache, flags, one_offs, positions, queries, releases
from app.vintages.schemas import SuspectOut
from app.vintages.tables import Confirmation, Release, StatementRow, Status, Suspect


def set_aside(
    session: Session, vintage: queries.Vintage, series_ids: Collection[str] | None = None
) -> list[SuspectOut]:
    """The values of a vintage that are not confirmed, borne out, corrected or one-offs."""
    if series_ids is None:
        series_ids = session.scalars(select(Suspect.series_id).where(~vintage.confirms())).all()
    states = cache.states(session, vintage, series_ids) if series_ids else {}
    doubted = [key for key, state in states.items() if state.set_aside]
    rows = one_offs.in_vintage(session, vintage, doubted) if doubted else []
    explained = {(row.series_id, str(row.date)) for row in rows}
    found = []
    for each in (each for key in sorted(states) for each in states[key].set_aside):
        release = session.get_one(Release, each.release_id)
        about = {"source": release.source, "released_at": release.released_at}
        found += [
            SuspectOut(**flag, **about, release_id=release.id)
            for flag in flags.of_suspect(each, states[each.series_id].as_published())
            if each.whole or (each.series_id, flag["date"]) not in explained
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


def copy_confirmations(session: Session, original: Release, copy: Release) -> None:
    """Let the suspect values of a release that was put back count, if the original's did.

    The copy is screened against today's data, so its suspects may differ from the original's.
    """
    suspects = session.scalars(select(Suspect).filter_by(release_id=copy.id)).all()
    originals = session.scalars(select(Suspect).filter_by(release_id=original.id)).all()
    if original.forced is None and not originals:  # It may have been forced, before that was kept.
        let_count(session, suspects, copy.position)
        return
    for suspect in suspects:
        of_series = [row for row in originals if row.series_id == suspect.series_id]
        matching = [row for row in of_series if row.cells == suspect.cells] or of_series
        confirmations = [_standing_confirmation(session, row) for row in matching]
        if confirmations and all(confirmations) and (confirmation := confirmations[0]):
            confirmation.suspect_id, confirmation.position = suspect.id, copy.position
            session.add(confirmation)
            copy.flags = flags.counted(copy.flags, suspect)
    session.flush()


def _standing_confirmation(session: Session, suspect: Suspect) -> Confirmation | None:
    """Return an unsaved copy of a person's confirmation, or else of one that still holds."""
    query = select(Confirmation).filter_by(suspect_id=suspect.id)
    for row in session.scalars(query.order_by(Confirmation.release_id.is_not(None))).all():
        copy = Confirmation(confirmed_at=row.confirmed_at, confirmed_by=row.confirmed_by)
        if row.release_id is None:
            return copy
        bearer = session.get_one(Release, row.release_id)  # It may have been put back too.
        standing = select(Release.id).filter_by(
            content_hash=bearer.content_hash,
            released_at=bearer.released_at,
            retracted_position=None,
            reason=None,
        )
        copy.release_id = session.scalar(standing.limit(1))
        if copy.release_id:
            return copy
    return None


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
