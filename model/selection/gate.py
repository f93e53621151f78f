"""The checks that a new model must pass before it serves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.history import History
from model.data.periods import month_of
from model.data.variables import Observations, Variable
from model.ensemble.fitted import FittedModel, Folds, Validation
from model.errors import NumericalError
from model.nowcasting.forecast import forecast
from model.scores import diebold_mariano, rmse
from model.selection.holdout import Holdout, holdout_errors, holdout_of
from model.selection.validation import MAX_DIVERGED_SHARE, MIN_PERIODS
from model.statespace.state_space import companion

MAX_RMSE_RATIO, SIGNIFICANCE = 1.2, 0.05
MAX_VARIANCE_LOST = 0.25  # between two close fits a ratio is large, and yet means little


@dataclass(frozen=True)
class Verdict:
    reason: str | None  # why the model must not serve
    notes: list[str]  # the checks that were not made, and the folds that gave no forecasts


@dataclass(frozen=True)
class Incumbent:
    """The active model, with its own series as of the candidate's data."""

    model: FittedModel
    observations: Observations


def judge(
    candidate: FittedModel, active: Incumbent | None, history: History, *, force: bool = False
) -> Verdict:
    """Whether the candidate may replace the active model.

    It may not if its forecasts are not finite or a member's VAR is not stable. Nor, without
    `force`, if over a quarter of its folds diverged, or if it is clearly worse than

    - a constant, on the `holdout` of its final fit;
    - the active model, on the validation nowcasts that both made, or on that holdout.

    Clearly worse is, over at least 8 periods:

        RMSE / the other's RMSE > 1.2    and    `diebold_mariano` gives p < 0.05
    """
    notes = list(_fold_notes(candidate.folds))
    holdout = holdout_of(candidate, history)
    try:
        forecast(candidate, history.latest, month_of(history.limit))
        errors = holdout_errors(candidate, history.latest, holdout)
    except NumericalError as error:
        return Verdict(str(error), notes)
    for member in candidate.members:
        if not np.abs(np.linalg.eigvals(companion(member.system.transition))).max() < 1:
            return Verdict("its factors' dynamics are not stable", notes)

    reason = _divergence(candidate.folds) or _against_constant(errors, holdout, notes)
    if force and reason:
        notes.append(f"published by force, though {reason}")
    if active and (obstacle := "it was forced" if force else _obstacle(candidate, active.model)):
        notes.append(f"not compared with the active model: {obstacle}")
    elif active and candidate.validation and active.model.validation:
        span = _target(candidate).frequency.months
        promised = _nowcast_rmse(candidate.validation, span)
        reason = (
            reason
            or _on_validation(candidate.validation, active.model.validation, span, notes)
            or _on_holdout(errors, promised, active, holdout, notes)
        )
    return Verdict(None if force else reason, notes)


def _fold_notes(folds: Folds | None) -> Iterator[str]:
    if folds and folds.diverged:
        yield (
            f"candidates diverged in {len(folds.diverged)} of {len(folds.years)} validation folds "
            f"({', '.join(map(str, folds.diverged))}), which counts against them"
        )
    if folds and folds.skipped:
        years = ", ".join(str(each.year) for each in folds.skipped)
        reason = folds.skipped[-1].reason
        yield f"validation folds were skipped for lack of data ({years}): {reason}"


def _divergence(folds: Folds | None) -> str | None:
    if folds and folds.diverged_share > MAX_DIVERGED_SHARE:
        return f"its members diverged in {folds.diverged_share:.0%} of their validation folds"
    return None


def _target(model: FittedModel) -> Variable:
    return model.variables[model.columns[model.target]]


def _obstacle(candidate: FittedModel, active: FittedModel) -> str | None:
    """Why the two cannot be compared."""
    new, old = _target(candidate), _target(active)
    if new.id != old.id:
        return f"that one's target is {old.id}"
    if new.transform != old.transform:
        return f"that one models {old.id} as {old.transform}"
    if new.form != old.form:
        return f"that one converts the published values of {old.id} in another way"
    if not candidate.validation:
        return "this one is not validated" if active.validation else "neither is validated"
    return None if active.validation else "that one is not validated"


def _against_constant(errors: Floats, holdout: Holdout, notes: list[str]) -> str | None:
    if len(errors) < MIN_PERIODS:
        notes.append(f"its final fit was not compared with a constant: {_too_few(len(errors))}")
        return None
    constant = holdout.mean - holdout.outcomes
    if rmse(errors) > MAX_RMSE_RATIO * holdout.spread and _is_significant(errors, constant):
        return f"its final fit's RMSE is {_ratio(errors, constant):.2f} times a constant's"
    return None


def _on_validation(new: Validation, old: Validation, span: int, notes: list[str]) -> str | None:
    # Far from the release even a useless model is nearly as good, so only nowcasts are compared.
    known = {(month, period): rest for month, period, *rest in old.errors if period - month < span}
    pairs = np.array(
        [
            (period, weight * error**2, weight * known[month, period][0] ** 2)
            for month, period, error, _ in new.errors
            if (month, period) in known and (weight := known[month, period][1])
        ]
    ).reshape(-1, 3)
    periods = np.unique(pairs[:, 0])
    if len(periods) < MIN_PERIODS:
        notes.append(
            f"its validation was not compared with the active model's: {_too_few(len(periods))}"
        )
        return None
    own, other = np.array([pairs[pairs[:, 0] == each, 1:].mean(axis=0) for each in periods]).T
    ratio = _ratio(np.sqrt(own), np.sqrt(other))
    if ratio > MAX_RMSE_RATIO and diebold_mariano(own - other, 1) < SIGNIFICANCE:
        return f"its validation RMSE is {ratio:.2f} times the active model's on the same nowcasts"
    return None


def _nowcast_rmse(validation: Validation, span: int) -> float:
    errors = [error for month, period, error, _ in validation.errors if period - month < span]
    weights = [weight for month, period, _, weight in validation.errors if period - month < span]
    return float(np.sqrt(np.average(np.square(errors), weights=weights))) if errors else 0.0


def _on_holdout(
    errors: Floats, promised: float, active: Incumbent, holdout: Holdout, notes: list[str]
) -> str | None:
    """More factors always fit closer, so it must also fall short of what its own folds promised."""
    skipped = "its final fit was not compared with the active model's"
    shared: Ints = np.flatnonzero(holdout.months >= active.model.start + QUARTER_REACH)
    if len(shared) < MIN_PERIODS:
        notes.append(f"{skipped}: {_too_few(len(shared))}")
        return None
    try:
        other = holdout_errors(active.model, active.observations, holdout.only(shared))
    except NumericalError:
        notes.append(f"{skipped}: that one's estimates are not finite")
        return None
    own = errors[shared]
    ratio, lost = _ratio(own, other), (rmse(own) ** 2 - rmse(other) ** 2) / holdout.spread**2
    is_worse = ratio > MAX_RMSE_RATIO and lost > MAX_VARIANCE_LOST and _is_significant(own, other)
    if is_worse and rmse(own) > MAX_RMSE_RATIO * promised:
        return f"its final fit's RMSE is {ratio:.2f} times the active model's on the same periods"
    return None


def _ratio(errors: Floats, other: Floats) -> float:
    return rmse(errors) / max(rmse(other), 1e-150)


def _is_significant(errors: Floats, other: Floats) -> bool:
    """By absolute errors: a few wild squares would swell the variance, and hide a broken fit."""
    differences = np.abs(errors) - np.abs(other)
    return bool(differences.mean() > 0) and diebold_mariano(differences, 1) < SIGNIFICANCE


def _too_few(count: int) -> str:
    return f"it takes {MIN_PERIODS} periods, and there are {count}"
