"""The chance that a series is below or above a value."""

from math import inf

from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.nowcasts.information_set import InformationSet
from app.nowcasts.schemas import Probability
from model.data.periods import Period, Year
from model.data.transforms import Unit
from model.nowcasting import distribution
from model.nowcasting.forecast import check_period


def probability(
    session: Session,
    info: InformationSet,
    series_id: str,
    period: Period | Year | None = None,
    *,
    periods: int = 1,
    below: float | None = None,
    above: float | None = None,
) -> Probability:
    """In each of so many periods that end with `period`. With no limit, below zero growth."""
    variable = info.variable(session, series_id)
    if below is None and above is None:
        below = variable.published_as.no_change if info.unit(series_id) is Unit.LEVEL else 0.0
    if below is not None and above is not None and above >= below:
        raise InvalidError(f"above: nothing is both above {above:g} and below {below:g}")
    last = period or Period.containing(info.month, variable.frequency)
    run = [last + -back for back in reversed(range(periods))]
    for each in (run[0], last):
        check_period(info.fitted, series_id, each, info.month)
    limits = (inf if below is None else below, -inf if above is None else above)
    return Probability(
        **info.provenance(),
        series_id=series_id,
        **info.unit_fields(series_id, last),
        period=str(last),
        periods=periods,
        below=below,
        above=above,
        probability=distribution.probability(info.state(session, last), series_id, run, *limits),
    )
