"""One member's smoothed factors and loadings."""

from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.explanations.news import about
from app.explanations.schemas import Factor, Factors, Loading
from app.nowcasts.information_set import InformationSet
from app.nowcasts.schemas import IndicatorPoint
from model.nowcasting.forecast import smoothed_factors
from model.nowcasting.indicator import factor_shares


def factors(
    session: Session, info: InformationSet, member: int | None, start: int | None
) -> Factors:
    """One member's factors; by default those of the member with the most weight."""
    fitted = info.fitted
    count = len(fitted.members)
    member = member or 1 + max(range(count), key=lambda number: fitted.members[number].weight)
    if member > count:
        raise InvalidError(f"member: model {info.model.id} has members 1 to {count}")
    system = fitted.members[member - 1].system
    blocks = fitted.members[member - 1].blocks
    paths = smoothed_factors(fitted, member - 1, info.observations(session), info.month)
    found = [
        Factor(
            factor=number + 1,
            block=blocks[number] if blocks else None,
            share=share,
            points=IndicatorPoint.series(paths[:, number], fitted.start, start),
            loadings=[
                Loading(
                    series_id=key, **about(fitted, key), loading=system.loadings[column, number]
                )
                for key, column in fitted.columns.items()
            ],
        )
        for number, share in enumerate(factor_shares(fitted.members[member - 1]).tolist())
    ]
    return Factors(**info.provenance(), member=member, members=count, factors=found)
