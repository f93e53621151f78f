"""The settings of a model: the `[model]` table of a spec file."""

from itertools import product
from typing import Annotated, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)
from pydantic.json_schema import SkipJsonSchema

from model.data.periods import Period
from model.data.variables import Variable


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Month = Annotated[str, AfterValidator(lambda text: f"{Period.parse(text).first_day:%Y-%m}")]
FactorCounts = Annotated[
    tuple[Annotated[int, Field(ge=1, le=32)], ...],
    Field(min_length=1, max_length=16),
    BeforeValidator(_as_list),
]
Widths = Annotated[
    tuple[Annotated[int, Field(ge=1, le=1024)], ...], Field(min_length=1, max_length=8)
]


_SHORT_SCHEDULE = {"pretrain_epochs": 50, "epochs": 20, "tolerance": 2e-3}


class Block(NamedTuple):
    """A factor on which only some series load."""

    name: str
    entries: tuple[str, ...]  # groups, and ids of series

    def holds(self, variable: Variable) -> bool:
        return variable.id in self.entries or variable.group in self.entries


class Term(NamedTuple):
    """A monthly series, or a nominal one over its price."""

    series: str
    price: str | None = None


class Bridge(NamedTuple):
    """A series as a regression on named terms, or as equal to the first of them that there is."""

    series: str
    terms: tuple[Term, ...]
    is_identity: bool = False


class ModelSpec(BaseModel):
    """An ensemble has one member for each factor count and seed.

    `factors` counts the global factors. Every member has one more for each of the `blocks`, which
    a spec file gives in a table of their own, as it does the `bridges`. It gives `max_series` at
    its top level.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    start: Month | None = None
    factors: FactorCounts = (3, 4, 5, 6, 7, 8)
    blocks: SkipJsonSchema[tuple[Block, ...]] = ()
    bridges: SkipJsonSchema[tuple[Bridge, ...]] = ()
    max_series: SkipJsonSchema[int | None] = None
    seeds: int = Field(default=2, ge=1, le=16)
    seed: int = Field(default=0, ge=0, lt=2**32)

    encoder: Literal["mlp", "linear"] = "mlp"
    decoder: Literal["linear", "mlp"] = "linear"
    activation: Literal["tanh", "relu"] = "tanh"
    batch_norm_layers: int = Field(default=2, ge=0, le=8)
    dropout: float = Field(default=0, ge=0, le=0.9)
    weight_penalty: float | None = Field(default=None, ge=0, le=1)
    hidden: Widths = (32, 16, 16)
    input_lags: int = Field(default=0, ge=0, le=12)
    factor_lags: int = Field(default=6, ge=1, le=12)
    idiosyncratic_lags: int = Field(default=1, ge=0, le=6)
    dynamics: Literal["two-step", "joint"] = "two-step"
    var_prior: float = Field(default=0.2, ge=0, le=100)
    em_steps: int = Field(default=0, ge=0, le=1000)

    target_equation: bool = True
    bridge_weight: float = Field(default=0.6, ge=0, le=1)
    bridge_series: tuple[str, ...] = Field(default=(), max_length=1000)
    shrinkage: float = Field(default=0.1, ge=0, le=1)

    pretrain_epochs: int = Field(default=100, ge=0, le=100_000)
    epochs: int = Field(default=50, ge=1, le=100_000)
    max_iterations: int = Field(default=20, ge=1, le=1000)
    tolerance: float = Field(default=1e-3, ge=0)
    learning_rate: float = Field(default=0.01, gt=0, le=1)
    batch_months: int | None = Field(default=None, ge=12)

    @field_validator("em_steps")
    @classmethod
    def _of_linear_two_step_models(cls, steps: int, info: ValidationInfo) -> int:
        if steps and (info.data.get("decoder") == "mlp" or info.data.get("dynamics") == "joint"):
            raise ValueError("EM needs a linear decoder and two-step dynamics")
        return steps

    @property
    def penalty(self) -> float:
        """With none, a nonlinear decoder learns the idiosyncratic noise."""
        usual = 1e-3 if self.decoder == "mlp" else 0.0
        return usual if self.weight_penalty is None else self.weight_penalty

    @property
    def has_fixed_weights(self) -> bool:
        """Whether it sets the weights of the target's forecasts, which are then not learned."""
        return bool({"bridge_weight", "shrinkage"} & self.model_fields_set)

    def scheduled(self) -> "ModelSpec":
        """Networks whose loadings are refitted need only find the factors, which is quicker."""
        is_refitted = self.target_equation and self.decoder == "linear" and not self.em_steps
        if not is_refitted or self.model_fields_set & {*_SHORT_SCHEDULE, "learning_rate"}:
            return self
        return self.model_copy(update=_SHORT_SCHEDULE)

    @property
    def member_factors(self) -> list[int]:
        return [count for count in self.factors for _ in range(self.seeds)]


class SelectionSpec(BaseModel):
    """The `[selection]` table: how members are validated, and the grid that a search tries."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    years: int = Field(default=10, ge=0, le=50)
    keep: int = Field(default=16, ge=1, le=256)
    factors: FactorCounts = (3, 4, 6, 8)
    input_lags: tuple[Annotated[int, Field(ge=0, le=12)], ...] = Field(
        (0, 1), min_length=1, max_length=8
    )
    hidden: tuple[Widths, ...] = Field(((16, 16, 16), (32, 16, 16)), min_length=1, max_length=8)

    def grid(self, base: ModelSpec) -> list[ModelSpec]:
        """A spec for each shape of network. Each holds every factor count, and has its own seed.

        A setting that `base` gives is kept, unless this table lists values for it too.
        """
        fixed = base.model_fields_set - self.model_fields_set
        input_lags = (base.input_lags,) if "input_lags" in fixed else self.input_lags
        widths = (base.hidden,) if "hidden" in fixed else self.hidden
        shapes = list(product(input_lags, widths))
        return [
            base.model_copy(
                update={
                    "factors": base.factors if "factors" in fixed else self.factors,
                    "input_lags": lags,
                    "hidden": hidden,
                    "seeds": base.seeds if "seeds" in fixed else 1,
                    "seed": base.seed * len(shapes) + number,
                }
            )
            for number, (lags, hidden) in enumerate(shapes)
        ]
