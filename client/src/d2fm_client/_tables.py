"""The service's lists, as DataFrames."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from d2fm_client._http import Json

# A field has one type wherever it comes. Any other that a table declares is a float.
TIMES = {
    *("as_of", "since", "until", "released_at", "ingested_at", "applied_at", "retracted_at"),
    *("published_at", "retired_at", "set_aside_at", "undone_at"),
}
PERIODS = {"period", "first_period", "last_period"}
_DAYS = {"date", "due", "expected_on"}
_INTEGERS = {
    "model_id",
    "release_id",
    "one_off_id",
    "position",
    "count",
    "horizon",
    "delay_days",
    "data_age_days",
}
_BOOLEANS = {"hindsight", "retracted", "overdue", "set_aside", "left_out", "modelled", "used"}


@dataclass(frozen=True)
class Table:
    """The columns that a table has even when it is empty. Fields that it lacks follow them.

    `others` are text, or of a type that their name decides.
    """

    others: str
    floats: str = ""
    index: str | None = None

    def frame(self, rows: Iterable[Json]) -> pd.DataFrame:
        frame = pd.DataFrame(list(rows))
        declared = [*self.others.split(), *self.floats.split()]
        frame = frame.reindex(columns=[*declared, *frame.columns.difference(declared, sort=False)])
        for name in frame.columns:
            is_float = name in self.floats.split()
            frame[name] = frame[name].astype(float) if is_float else _typed(name, frame[name])
        return frame.set_index(self.index) if self.index else frame


def _typed(name: str, column: pd.Series) -> Any:
    if name in TIMES or name in _DAYS:
        return pd.to_datetime(column, format="ISO8601", utc=name in TIMES).dt.as_unit("us")
    if name in PERIODS:  # months and quarters together stay a column of Period objects
        periods = {text: pd.Period(text) for text in column.dropna().unique()}
        return pd.Series([periods.get(text, pd.NaT) for text in column], index=column.index)
    if name in _INTEGERS:
        return column.astype("Int64")
    if name in _BOOLEANS:
        return column.astype(bool)
    return column.astype(object) if column.empty else column


def with_attrs(frame: pd.DataFrame, answer: Json, rows: str) -> pd.DataFrame:
    """The answer's other fields stay as they came, since `to_parquet` writes attrs as JSON."""
    frame.attrs = {name: value for name, value in answer.items() if name != rows}
    return frame


_BANDS = "value std lower_68 upper_68 lower_90 upper_90"
_PARTS = "revisions reweighting nonlinearity reestimation"

ESTIMATES = Table("period kind", _BANDS, "period")
DOUBTED = Table("series_id period treatment reason release_id one_off_id kind", "value deviations")
HISTORY = Table(
    "as_of period kind unit published_at model_id release_id source position retracted hindsight",
    _BANDS,
    "as_of",
)
INDICATOR = Table("period", "value", "period")
STEPS = Table("as_of kind model_id hindsight", f"{_BANDS} news {_PARTS} residual", "as_of")
DETAILS = Table(
    "series_id name group period unit seasonally_adjusted", "actual expected weight impact"
)
REVISED = Table("series_id name group count first_period last_period", "impact")
GROUP_MOVES = Table("group", "news revisions impact", "group")
COMPONENT_MOVES = Table("series_id name", "old new impact", "series_id")
COMPONENTS = Table(
    "series_id name period kind unit", f"{_BANDS} share contribution adjustment", "series_id"
)
GROUP_CONTRIBUTIONS = Table("group", "contribution", "group")
SERIES_CONTRIBUTIONS = Table("series_id name group", "contribution", "series_id")
PREDICTORS = Table(
    "series_id name group used reason duplicate_of delay_days", "correlation weight", "series_id"
)
CALENDAR = Table(
    "series_id name group period expected_on due overdue unit seasonally_adjusted",
    "expected std expected_level weight",
    "series_id",
)
SERIES = Table(
    "id name frequency transform unit group delay_days aggregation modelled unit_of_measure "
    "seasonally_adjusted origin published_as year_to_date january_with_february "
    "seasonal_adjustment",
    index="id",
)
OBSERVATIONS = Table("date", "value", "date")
RELEASES = Table(
    "id status reason source mode released_at ingested_at applied_at retracted_at new revised "
    "withdrawn flags failures",
    index="id",
)
FLAGS = Table("series_id date set_aside reason", "value deviations")
FAILURES = Table("nowcaster reason left_out")
SUSPECTS = Table("series_id date set_aside reason release_id source released_at", FLAGS.floats)
FORCED = Table("series_id date reason", "value")
ONE_OFFS = Table(
    "id series_id date reason set_aside_at set_aside_by undone_at undone_by", "value", "id"
)
FORECASTS = Table("source unit as_of period", "value")
SCORES = Table(
    "against horizon count",
    "rmse mae crps inside_68 inside_90 vs_ar1 p_ar1 vs_dfm_em_2 p_dfm_em_2 vs_dfm_em_3 p_dfm_em_3 "
    "interval_score_68 interval_score_90",
)
PAST_FORECASTS = Table(
    "series_id as_of period kind",
    f"{_BANDS} first latest ar1 dfm_em_2 dfm_em_3 negative negative_twice usually_negative "
    "usually_negative_twice",
)
RIVALS = Table("source against horizon count", "rmse rival_rmse ratio p_value mean_age_days")
NOT_COMPARABLE = Table("source unit")
NOWCASTERS = Table(
    "name target target_name period kind unit as_of data_age_days model_id reason retired_at spec "
    "seasonally_adjusted",
    _BANDS,
    "name",
)
