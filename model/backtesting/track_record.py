"""A track record: forecasts beside their outcomes and the baselines', scored by horizon."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import TypeAdapter

from model.data.periods import Period, month_of
from model.nowcasting.forecast import Estimate
from model.scores import crps, diebold_mariano, interval_score, rmse

BASELINES = ("ar1", "dfm_em_2", "dfm_em_3")
Outcome = Literal["first", "latest"]
OUTCOMES: tuple[Outcome, ...] = ("first", "latest")


@dataclass
class PastForecast:
    """All in the series' display unit."""

    series_id: str
    as_of: datetime
    period: str
    kind: str
    value: float
    std: float
    lower_68: float
    upper_68: float
    lower_90: float
    upper_90: float
    first: float | None = None  # the outcome as first published
    latest: float | None = None
    ar1: float | None = None
    dfm_em_2: float | None = None
    dfm_em_3: float | None = None
    negative: float | None = None  # the chance of a value below zero; of a backtest's target
    negative_twice: float | None = None  # in this period and the one before
    usually_negative: float | None = None  # the benchmarks; see `historical_chances`
    usually_negative_twice: float | None = None

    @classmethod
    def of(cls, estimate: Estimate, as_of: datetime) -> "PastForecast":
        return cls(as_of=as_of, **vars(estimate) | {"period": str(estimate.period)})

    @property
    def horizon(self) -> int:
        """Months to the end of the month after the period: 1 in the period's last month."""
        return Period.parse(self.period).month + 1 - month_of(self.as_of)


PAST_FORECASTS = TypeAdapter(list[PastForecast])


@dataclass(frozen=True)
class Score:
    """`vs_` is our RMSE over a baseline's, and `p_` the two-sided Diebold-Mariano p-value."""

    against: Outcome
    horizon: int
    count: int
    rmse: float
    mae: float
    crps: float
    inside_68: float
    inside_90: float
    vs_ar1: float | None = None
    p_ar1: float | None = None
    vs_dfm_em_2: float | None = None
    p_dfm_em_2: float | None = None
    vs_dfm_em_3: float | None = None
    p_dfm_em_3: float | None = None
    interval_score_68: float | None = None
    interval_score_90: float | None = None


def scores(forecasts: Iterable[PastForecast]) -> list[Score]:
    """Score one series' forecasts at each horizon, against first releases and the latest vintage.

    A period counts once at each horizon, by the last forecast of that month. Each baseline is
    compared on the periods that it forecast too, by the ratio of RMSEs and `diebold_mariano`.
    """
    by_horizon: dict[int, dict[str, PastForecast]] = defaultdict(dict)
    for row in sorted(forecasts, key=lambda row: row.as_of):
        by_horizon[row.horizon][row.period] = row
    return [
        _score(known, figure, horizon)
        for figure in OUTCOMES
        for horizon, rows in sorted(by_horizon.items(), reverse=True)
        if (known := [row for row in rows.values() if getattr(row, figure) is not None])
    ]


def _score(rows: Sequence[PastForecast], figure: Outcome, horizon: int) -> Score:
    def column(name: str) -> np.typing.NDArray[np.float64]:
        return np.array([getattr(row, name) for row in rows], dtype=np.float64)

    outcomes = column(figure)
    errors = column("value") - outcomes
    overlap = max(horizon - 1, 0) // Period.parse(rows[0].period).frequency.months
    comparisons: dict[str, float] = {}
    for baseline in BASELINES:
        theirs = column(baseline) - outcomes
        both = ~np.isnan(theirs)
        if theirs[both].any():
            ours, theirs = errors[both], theirs[both]
            comparisons[f"vs_{baseline}"] = rmse(ours) / rmse(theirs)
            comparisons[f"p_{baseline}"] = diebold_mariano(ours**2 - theirs**2, overlap)
    bands: dict[str, float] = {}
    for level in (68, 90):
        lower, upper = column(f"lower_{level}"), column(f"upper_{level}")
        bands[f"inside_{level}"] = float(np.mean((lower <= outcomes) & (outcomes <= upper)))
        bands[f"interval_score_{level}"] = interval_score(outcomes, lower, upper, level / 100)
    return Score(
        against=figure,
        horizon=horizon,
        count=len(rows),
        rmse=rmse(errors),
        mae=float(np.abs(errors).mean()),
        crps=crps(errors, column("std")),
        **bands,
        **comparisons,
    )
