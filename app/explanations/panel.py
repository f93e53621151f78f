"""The ragged edge: the recent values that the model reads."""

from math import isnan

import numpy as np
from sqlalchemy.orm import Session

from app.explanations.news import about
from app.explanations.schemas import (
    Panel,
    PanelRow,
    SeriesForm,
)
from app.nowcasts.information_set import InformationSet
from model.data.periods import Period


def panel(session: Session, info: InformationSet, months: int) -> Panel:
    fitted = info.fitted
    last = max(info.month, fitted.start)
    with np.errstate(over="ignore", invalid="ignore"):
        values = fitted.standardised(info.observations(session), last).values
        recent = np.clip(values[-months:], -1e9, 1e9)
    rows = [
        PanelRow(
            series_id=key, **about(fitted, key), values=[None if isnan(x) else x for x in values]
        )
        for key, values in zip(fitted.columns, recent.T.tolist(), strict=True)
    ]
    periods = [str(Period(month)) for month in range(last - len(recent) + 1, last + 1)]
    converted = {x.id: SeriesForm.model_validate(x) for x in fitted.variables if x.is_converted}
    return Panel(**info.provenance(), periods=periods, series=rows, converted=converted)
