"""Models as the API shows them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.registry.spec import Spec
from app.registry.tables import Model, ModelStatus
from model.fitted import TrainingReport


class TrainingRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    as_of: str | None = Field(None, description="The data cut-off; by default the newest release")
    spec: Spec | Literal["default", "paper"] | None = Field(
        None, description="A spec or a preset's name; by default the active model's spec"
    )


class MemberOut(BaseModel):
    factors: int
    weight: float


class ModelOut(BaseModel):
    id: int
    status: ModelStatus
    reason: str | None = Field(description="Why it failed")
    active: bool
    scheduled: bool = Field(description="Whether it is a quarterly refit")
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

    @classmethod
    def of(cls, model: Model, active: Model | None) -> "ModelOut":
        fields = {name: getattr(model, name) for name in cls.model_fields if hasattr(model, name)}
        fields["as_of"] = model.as_of or model.requested_as_of
        return cls(**fields, **(model.summary or {}), active=model is active)
