"""How a model is made: validate the candidates, weight them, and calibrate the bands."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Floats, Mask
from model.data.history import History
from model.data.periods import Period
from model.ensemble import artifact
from model.ensemble.combination import Method
from model.ensemble.fitted import Candidate, FittedModel, Folds, Member, Validation
from model.ensemble.spec import ModelSpec, SelectionSpec
from model.errors import NumericalError
from model.selection.calibration import calibrate
from model.selection.seasonal_factors import variables_by_vintage
from model.selection.validation import (
    MAX_DIVERGED_SHARE,
    MIN_PERIODS,
    ValidationForecasts,
    training_task,
    validate,
    validation_months,
)
from model.tasks import TaskRunner, or_raise
from model.training.assembly import make_model, spec_notes
from model.training.sample import sample_for

WEIGHT_EXPONENT = 4  # a candidate with a 10% larger RMSE gets two thirds of the weight

Setting = tuple[int, int, tuple[int, ...]]  # a member's factors, input lags and layer widths


@dataclass(frozen=True)
class SelectionPolicy:
    model: ModelSpec
    selection: SelectionSpec
    search: bool
    device: str = "cpu"


def select_model(history: History, policy: SelectionPolicy, runner: TaskRunner) -> FittedModel:
    """Train, validate and weight the candidates, on the data up to the history's limit.

        π_m ∝ ((1 − d_m) / RMSE_m)⁴ for the best `keep` members, and zero for the rest

    The RMSE is of the target in `validate`, whose record then goes to `calibrate`. With fewer than
    8 validated periods, the first `keep` members count equally and nothing is calibrated.

    d is the share of folds in which a member diverged. There it is given the others' worst errors,
    and with d over a quarter it is kept only if no member does better.
    """
    specs = policy.selection.grid(policy.model) if policy.search else [policy.model]
    (variables,) = variables_by_vintage(history.variables, [history.latest], runner)
    data = (history.latest, variables, history.target.id)
    sample = sample_for(*data, policy.model)
    sample.notes.extend(spec_notes(policy.model, sample))
    tasks = [training_task(*data, spec, policy.device) for spec in specs]
    last_observed = sample.start + int(
        np.flatnonzero(~np.isnan(sample.values[:, sample.target]))[-1]
    )
    months = validation_months(history, sample.start, last_observed, policy.selection.years)
    records = validate(history, specs, months, policy.device, runner, extra_tasks=tasks)
    forecasts = records[history.target.id]
    finals = runner.run(tasks)
    trained = {
        number: artifact.load(or_raise(result))
        for number, result in enumerate(finals)
        if not isinstance(result, NumericalError)
    }
    if not trained:
        raise NumericalError(str(finals[0]))
    if lost := len(specs) - len(trained):
        sample.notes.append(f"the final fit diverged for {lost} of {len(specs)} network shapes")

    settings = [(r, spec.input_lags, spec.hidden) for spec in specs for r in spec.member_factors]
    fitted = np.array([n in trained for n, spec in enumerate(specs) for _ in spec.member_factors])
    diverged = forecasts.diverged.sum(axis=1) / max(len(forecasts.years), 1)
    sound = fitted & (diverged <= MAX_DIVERGED_SHARE)
    eligible = sound if sound.any() else fitted
    keep, scale = policy.selection.keep, float(sample.scale[sample.target])
    members = [member for model in trained.values() for member in model.members]
    methods = members[0].methods_of(sample.target)
    if weighed := _weigh(forecasts, settings, eligible, diverged, keep, scale, methods):
        weights, validation = weighed
        members = [_with_weights(x, sample.target, validation.forecast_weights) for x in members]
        for column in sample.growth_weights:
            key = sample.variables[column].id
            if found := calibrate(records[key], weights, members[0].methods_of(column)):
                validation.components[key] = own = found.calibration
                members = [_with_weights(x, column, own.forecast_weights) for x in members]
    else:
        weights, validation = (eligible & (eligible.cumsum() <= keep)).astype(float), None
        sample.notes.append("not validated, so the bands are the model's own and may be too narrow")

    kept = np.flatnonzero(weights[fitted]).tolist()
    reports = [model.report for model in trained.values()]
    losses = [loss for report in reports for loss in report.losses]
    report = sample.report(
        reports[0].device,
        max(report.iterations for report in reports),
        all(report.converged for report in reports),
        [losses[number] for number in kept],
    )
    folds = Folds(
        years=forecasts.years.tolist(),
        diverged=forecasts.years[forecasts.diverged.any(axis=0)].tolist(),
        diverged_share=round(float(np.average(diverged, weights=weights)), 9),
        skipped=forecasts.skipped,
    )
    model = make_model(sample, [members[number] for number in kept], weights[weights > 0], report)
    return replace(model, validation=validation, folds=folds)


def _weigh(
    forecasts: ValidationForecasts,
    settings: list[Setting],
    eligible: Mask,
    diverged: Floats,
    keep: int,
    scale: float,
    methods: tuple[Method, ...],
) -> tuple[Floats, Validation] | None:
    """Members that differ only in their seed are scored together, so that luck earns no weight.

    An error counts in inverse proportion to its variance, so that one crisis does not decide.
    None if the members that would be kept have too few forecasts.
    """
    if not _is_enough(forecasts, eligible):
        return None
    precisions = 1 / np.nanmedian(forecasts.variances, axis=0)
    precisions /= precisions.sum()
    squares = (forecasts.means - forecasts.outcomes) ** 2
    squares = np.where(np.isnan(squares), np.nanmax(squares, axis=0), squares) @ precisions
    alike = np.array([[one == other for other in settings] for one in settings])
    rmse = np.sqrt(np.where(alike, squares, 0.0).sum(axis=1) / alike.sum(axis=1)) / scale
    finite = np.isfinite(rmse)
    if not (usable := finite & eligible).any():
        raise NumericalError("no candidate's validation forecasts are finite")
    weights = np.where(usable, ((1 - diverged) * rmse[usable].min() / rmse) ** WEIGHT_EXPONENT, 0.0)
    weights[np.argsort(-weights, kind="stable")[keep:]] = 0.0
    weights /= weights.sum()
    if not (calibrated := calibrate(forecasts, weights, methods)):
        return None

    made = ~np.isnan(calibrated.errors)
    months, periods = forecasts.months[made], forecasts.periods[made]
    errors, precisions = calibrated.errors[made], precisions[made] / precisions[made].sum()
    candidates = [
        Candidate(
            factors=settings[number][0],
            input_lags=settings[number][1],
            hidden=list(settings[number][2]),
            rmse=float(rmse[number]) if finite[number] else None,
            weight=float(weights @ alike[number]),
            diverged_folds=forecasts.years[forecasts.diverged[alike[number]].any(axis=0)].tolist(),
        )
        for number in np.unique(alike.argmax(axis=1)).tolist()
    ]
    record = (months, periods, errors, precisions)
    return weights, Validation(
        first_month=str(Period(int(months.min()))),
        last_month=str(Period(int(months.max()))),
        rmse=float(np.sqrt(errors**2 @ precisions)) / scale,
        candidates=candidates,
        errors=list(zip(*(column.tolist() for column in record), strict=True)),
        **vars(calibrated.calibration),
    )


def _with_weights(member: Member, series: int, weights: Mapping[str, list[float]]) -> Member:
    """A member keeps its fixed weights unless the record is of the very forecasts that it has."""
    combinations = [
        replace(each, learned=np.array(list(weights.values())).T)
        if each.series == series and each.methods == tuple(weights)
        else each
        for each in member.combinations
    ]
    return replace(member, combinations=tuple(combinations))


def _is_enough(forecasts: ValidationForecasts, members: Mask) -> bool:
    made = ~np.isnan(forecasts.means[members]).all(axis=0)
    return len(np.unique(forecasts.periods[made])) >= MIN_PERIODS
