"""Seasonal factors for the final fit and for each fold, estimated once and in parallel."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import TypeAdapter

from model.data.seasonal.estimation import estimate_factors
from model.data.seasonal_factors import SeasonalFactors
from model.data.variables import Levels, Observations, Variable
from model.ensemble.fitted import FittedModel
from model.tasks import Task, TaskRunner

_FACTORS = TypeAdapter(SeasonalFactors)


def variables_by_vintage(
    variables: Sequence[Variable], vintages: Sequence[Observations], runner: TaskRunner
) -> list[tuple[Variable, ...]]:
    """Return the variables for each vintage, with the seasonal factors of that vintage alone."""
    tasks = [
        Task(_estimate, (variable, vintage[variable.id]))
        for vintage in vintages
        for variable in variables
        if variable.is_adjusted
    ]
    factors = map(_FACTORS.validate_json, runner.results(tasks))
    return [
        tuple(
            replace(variable, seasonal_factors=next(factors)) if variable.is_adjusted else variable
            for variable in variables
        )
        for _ in vintages
    ]


def with_factors_of(model: FittedModel, variables: Sequence[Variable]) -> tuple[Variable, ...]:
    """Return the variables with the seasonal factors that the model has for them."""
    adjusted = {variable.id: variable for variable in model.variables if variable.is_adjusted}
    return tuple(adjusted.get(variable.id, variable) for variable in variables)


def _estimate(variable: Variable, published: Levels) -> bytes:
    return _FACTORS.dump_json(estimate_factors(variable, published))
