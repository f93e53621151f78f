"""Storing an update's estimates, and reading them back."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, and_, select
from sqlalchemy.orm import Session

from app.nowcasts.packing import PublishedEstimate, pack, unpack
from app.nowcasts.tables import PackedEstimates, UnpackedEstimate, Update
from model.data.periods import Frequency, Period
from model.ensemble.fitted import FittedModel
from model.nowcasting.forecast import Estimate

_AT_ONCE = 5000  # parameters in one statement
_UNPACKED = [getattr(UnpackedEstimate, name) for name in PublishedEstimate._fields]


def packed(fitted: FittedModel, estimates: Sequence[Estimate]) -> dict[Frequency, bytes]:
    """Apart by frequency, so that the history of GDP need not read the monthly series."""
    found = {}
    for frequency in Frequency:
        if variables := [each for each in fitted.variables if each.frequency is frequency]:
            ids = {each.id for each in variables}
            own = [each for each in estimates if each.series_id in ids]
            found[frequency] = pack(own, variables, fitted.target)
    return found


def read(
    session: Session,
    update_ids: Sequence[int],
    series_id: str,
    frequency: Frequency | None = None,
    periods: Collection[str] | None = None,
) -> dict[int, list[PublishedEstimate]]:
    """Each update's estimates of a series, in order of period. The frequency only saves work."""
    rows = select(PackedEstimates.update_id, PackedEstimates.figures)
    rows = rows.where(PackedEstimates.frequency == frequency) if frequency else rows
    found: dict[int, list[PublishedEstimate]] = defaultdict(list)
    for start in range(0, len(update_ids), _AT_ONCE):
        ids = update_ids[start : start + _AT_ONCE]
        for key, figures in session.execute(rows.where(PackedEstimates.update_id.in_(ids))):
            found[key] += unpack(figures, series_id, periods)
        if older := [key for key in ids if key not in found]:
            own = select(UnpackedEstimate.update_id, *_UNPACKED).filter_by(series_id=series_id)
            own = own.where(UnpackedEstimate.period.in_(periods)) if periods else own
            own = own.where(UnpackedEstimate.update_id.in_(older))
            for key, *fields in session.execute(own.order_by(UnpackedEstimate.period)):
                found[key].append(PublishedEstimate(*fields))
    return found


def estimating(period: Period) -> ColumnElement[bool]:
    """Whether a row of `Update` is of a time from two periods before this one to one after."""
    return and_(Update.as_of >= _start_of(period + -2), Update.as_of < _start_of(period + 2))


def _start_of(period: Period) -> datetime:
    years, month = divmod(period.month - period.frequency.months + 1, 12)
    return datetime(min(1970 + years, 9000), month + 1, 1, tzinfo=UTC)
