"""Models as the API shows them."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from app.registry.spec import PRESETS, Spec, preset
from app.registry.tables import Model, ModelStatus
from model.ensemble.fitted import Calibration, Candidate, Folds, TrainingReport

Preset = Literal["default", "paper"]


def _named(spec: object) -> object:
    if isinstance(spec, str) and spec not in PRESETS:
        raise ValueError(f"the presets are {' and '.join(PRESETS)}")
    return preset(spec) if isinstance(spec, str) else spec


class NowcasterIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    spec: Annotated[Spec, BeforeValidator(_named, Spec | Preset)] = Field(
        description="A spec or a preset's name"
    )


class TrainingRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    as_of: str | None = Field(None, description="The data cut-off; by default the newest release")
    spec: Annotated[Spec | None, BeforeValidator(_named, Spec | Preset | None)] = Field(
        None, description="A spec or a preset's name; by default the nowcaster's"
    )
    search: bool = Field(False, description="Try the grid of the spec's `selection` table")
    force: bool = Field(
        False, description="Publish it even if it scores badly or its folds diverge"
    )


class MemberOut(BaseModel):
    factors: int
    weight: float


class ValidationOut(BaseModel):
    first_month: str
    last_month: str
    rmse: float = Field(description="Of the target, in its own standard deviations")
    half_width_68: float = Field(
        description="In units of the deviation that the model itself gives"
    )
    half_width_90: float
    candidates: list[Candidate]
    forecast_weights: dict[str, list[float]] = Field(
        {}, description="Of the target's forecasts, from −1 to 10 months beyond the ragged edge"
    )
    components: dict[str, Calibration] = {}


class ActivationOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    nowcaster: str
    holds_from: datetime
    created_at: datetime
    activated_by: str | None = Field(description="After a training run, whoever asked for that")


class ModelOut(BaseModel):
    id: int
    status: ModelStatus
    reason: str | None = Field(description="Why it failed, was rejected, or waits to be retried")
    active: bool
    scheduled: bool = Field(description="Whether it is a quarterly refit")
    search: bool
    as_of: datetime | None = Field(description="The cut-off of its data")
    position: int | None = Field(description="Its data's place in the order of ingestion")
    requested_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    spec: dict[str, Any]
    checksum: str | None = Field(description="SHA-256 of the artifact")
    format_version: int | None = None
    target: str | None = None
    series: list[str] = []
    members: list[MemberOut] = []
    training: TrainingReport | None = None
    validation: ValidationOut | None = None
    nowcaster: str
    notes: list[str] = Field(description="What whoever asked for it should know")
    folds: Folds | None = None
    pruned_at: datetime | None = Field(None, description="When its artifact was dropped")
    requested_by: str | None = Field(description="A key's name, or else words in brackets")
    activations: list[ActivationOut] = Field(description="In any nowcaster, from the first")

    @classmethod
    def of(cls, model: Model, nowcaster: str, active: Model | None) -> "ModelOut":
        fields = {name: getattr(model, name) for name in cls.model_fields if hasattr(model, name)}
        fields |= {"as_of": model.as_of or model.requested_as_of, "nowcaster": nowcaster}
        return cls(**fields, **(model.summary or {}), active=model is active)
