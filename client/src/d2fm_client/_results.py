"""Answers that hold more than one table. Their fields have the names of the HTTP API's."""

from dataclasses import dataclass, fields
from textwrap import indent
from typing import Annotated, Any, Self, get_args

import pandas as pd

from d2fm_client import _tables as tables
from d2fm_client._http import Json


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Result:
    @classmethod
    def _read(cls, answer: Json) -> Self:
        """Fields that a later service adds are passed over."""
        answer = {"seasonally_adjusted": None, "confirmed": []} | answer  # which some answers lack
        return cls(**{f.name: _converted(f.name, f.type, answer[f.name]) for f in fields(cls)})

    def __repr__(self) -> str:
        lines, below = [type(self).__name__], []
        for name, value in vars(self).items():
            if isinstance(value, _Result) or (isinstance(value, pd.DataFrame) and not value.empty):
                below.append(f"\n  {name}:\n{indent(repr(value), '    ')}")
            else:
                lines.append(f"  {name}: {'empty' if isinstance(value, pd.DataFrame) else value}")
        return "\n".join(lines + below)


def _converted(name: str, annotation: Any, value: Any) -> Any:
    if value is None:
        return None
    for part in (annotation, *get_args(annotation)):
        if isinstance(part, tables.Table):
            return part.frame(value)
        if isinstance(part, type) and issubclass(part, _Result):
            return part._read(value)
    if name in tables.TIMES:
        return pd.Timestamp(value)
    return pd.Period(value) if name in tables.PERIODS else value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _About(_Result):
    series_id: str
    period: pd.Period
    unit: str
    nowcaster: str
    seasonally_adjusted: bool | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Nowcast(_About):
    """One period's estimate. `estimates` has the periods around it, a row for each."""

    kind: str
    value: float
    std: float
    lower_68: float
    upper_68: float
    lower_90: float
    upper_90: float
    as_of: pd.Timestamp
    model_id: int
    hindsight: bool
    release_id: int
    released_at: pd.Timestamp
    source: str
    data_age_days: int
    overdue: list[str]
    late: list[str]
    missing: list[str]
    rebased: list[str]
    estimates: Annotated[pd.DataFrame, tables.ESTIMATES]
    doubted: Annotated[pd.DataFrame, tables.DOUBTED]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class News(_About):
    """new − old = news + revisions + reweighting + nonlinearity + reestimation.

    `details` has a row for each new value, and `revised` one for each revised series.
    """

    since: pd.Timestamp
    until: pd.Timestamp
    old_model_id: int
    new_model_id: int
    old: float
    new: float
    news: float
    revisions: float
    reweighting: float
    nonlinearity: float
    reestimation: float
    unit_factor: float
    residual: float | None
    details: Annotated[pd.DataFrame, tables.DETAILS]
    revised: Annotated[pd.DataFrame, tables.REVISED]
    groups: Annotated[pd.DataFrame, tables.GROUP_MOVES]
    components: Annotated[pd.DataFrame, tables.COMPONENT_MOVES]

    @classmethod
    def _read(cls, answer: Json) -> Self:
        return super()._read(answer | {"since": answer["from"], "until": answer["to"]})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NowcastPath(_About):
    """One period's estimate after each release. The three frames share the index `as_of`.

    `steps` has the estimate and the parts of its change, `news` that part by group, and
    `components` each component's contribution.
    """

    steps: Annotated[pd.DataFrame, tables.STEPS]
    news: pd.DataFrame
    components: pd.DataFrame

    @classmethod
    def _read(cls, answer: Json) -> Self:
        steps = answer["steps"]
        news = [step.pop("news") for step in steps]
        components = [step.pop("components") for step in steps]
        for step, by_group in zip(steps, news, strict=True):
            step["news"] = sum(by_group.values())
        index = tables.STEPS.frame(steps).index
        parts = {
            "news": pd.DataFrame(news, index=index, dtype=float).fillna(0.0),
            "components": pd.DataFrame(components, index=index, dtype=float),
        }
        return super()._read(answer | parts)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Components(_About):
    """value = components["contribution"].sum() + residual."""

    as_of: pd.Timestamp
    model_id: int
    value: float
    residual: float
    gap: float
    components: Annotated[pd.DataFrame, tables.COMPONENTS]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Contributions(_About):
    """value = trend + the contributions of the `groups`, or of the `series`, + nonlinearity."""

    as_of: pd.Timestamp
    model_id: int
    value: float
    trend: float
    nonlinearity: float
    groups: Annotated[pd.DataFrame, tables.GROUP_CONTRIBUTIONS]
    series: Annotated[pd.DataFrame, tables.SERIES_CONTRIBUTIONS]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario(_Result):
    """What a release would do. `notes` says why a series in it made no difference."""

    nowcast: Nowcast
    news: News
    notes: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Release(_Result):
    """A stored release. `flags` has its extreme values, and those that are `set_aside`."""

    id: int
    status: str
    reason: str | None
    source: str
    mode: str
    released_at: pd.Timestamp
    ingested_at: pd.Timestamp
    applied_at: pd.Timestamp | None
    retracted_at: pd.Timestamp | None
    new: int
    revised: int
    withdrawn: int
    flags: Annotated[pd.DataFrame, tables.FLAGS]
    failures: Annotated[pd.DataFrame, tables.FAILURES]
    confirmed: Annotated[pd.DataFrame, tables.FORCED]  # by the force of a post


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrackRecord(_Result):
    """Past estimates in `points`, their `scores` by horizon, and those against `rivals`."""

    unit: str
    pseudo_real_time: bool
    scores: Annotated[pd.DataFrame, tables.SCORES]
    points: Annotated[pd.DataFrame, tables.PAST_FORECASTS]
    rivals: Annotated[pd.DataFrame, tables.RIVALS]
    not_comparable: Annotated[pd.DataFrame, tables.NOT_COMPARABLE]
    seasonally_adjusted: bool | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Accuracy(_Result):
    """The record of what was published, and that of the last published backtest, if any."""

    series_id: str
    nowcaster: str
    live: TrackRecord
    backtest: TrackRecord | None
