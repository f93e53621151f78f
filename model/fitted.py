"""A fitted model: a value that is applied to new data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from model.arrays import Floats, Ints
from model.inference.state_space import StateSpace
from model.panel import Observations, Variable, build_panel


@dataclass(frozen=True)
class Member:
    """One network's decoder and dynamics. Its share of the ensemble is `weight`."""

    system: StateSpace
    intercept: Floats  # (n,) the decoder's bias
    weight: float


@dataclass(frozen=True)
class TrainingReport:
    first_month: str
    last_month: str
    device: str
    iterations: int
    converged: bool
    losses: list[float]  # each member's mean squared error on the observed cells
    left_out: dict[str, str] = field(default_factory=dict)  # series and the reason
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FittedModel:
    variables: tuple[Variable, ...]
    target: str
    start: int  # the first month of the grid
    mean: Floats  # (n,) of the transformed series in training
    scale: Floats  # (n,)
    members: tuple[Member, ...]
    indicator_mean: float
    indicator_scale: float
    report: TrainingReport

    @cached_property
    def columns(self) -> dict[str, int]:
        return {variable.id: column for column, variable in enumerate(self.variables)}

    def displayed(self, columns: Ints, standardised: Floats) -> Floats:
        """Standardised values in display units. Row k of (K, ...) belongs to `columns[k]`."""
        shown: Floats = standardised * self.scale[columns, None] + self.mean[columns, None]
        kinds = self._display_kinds[columns]
        for kind in np.unique(kinds):
            shown[kinds == kind] = self.variables[kind].display(shown[kinds == kind])
        return shown

    def slope(self, column: int, standardised: float) -> float:
        """Display units for one standardised unit, around this value."""
        transformed = standardised * self.scale[column] + self.mean[column]
        return self.variables[column].slope(transformed, transformed) * float(self.scale[column])

    @cached_property
    def _display_kinds(self) -> Ints:
        """For each series, the first one that is displayed in the same way."""
        kinds = [(each.transform, each.unit, each.frequency) for each in self.variables]
        return np.array([kinds.index(kind) for kind in kinds])

    def standardised(self, observations: Observations, end: int) -> Floats:
        """The panel up to month `end`, on the scale of the training data, (T, n)."""
        return (build_panel(observations, self.variables, self.start, end) - self.mean) / self.scale
