"""Expanding-window cross-validation: train to each December, and forecast the year that follows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import safetensors.numpy

from model.arrays import Floats, Ints, Mask
from model.data.history import History, month_end
from model.data.panel import Observations, Variable
from model.data.periods import Period, month_of
from model.ensemble import artifact
from model.ensemble.combination import Method
from model.ensemble.fitted import SkippedFold
from model.ensemble.spec import ModelSpec
from model.errors import ModelError, NumericalError
from model.nowcasting.forecast import last_month, usual_periods
from model.nowcasting.update import Posterior, update
from model.tasks import Task, TaskRunner, or_raise

MIN_SAMPLE_MONTHS = 60
MIN_PERIODS = 8  # with fewer outcomes than this, validation says nothing
MAX_DIVERGED_SHARE = 0.25  # of its folds; beyond it, a sound final fit is a matter of luck
_METHODS = list(Method)
_ROWS = 3 + len(_METHODS)


@dataclass(frozen=True)
class ValidationForecasts:
    """Every member's K out-of-sample forecasts of the target, transformed but not standardised."""

    months: Ints  # (K,) the forecast origins
    periods: Ints  # (K,)
    means: Floats  # (M, K) missing in the folds where the member diverged
    variances: Floats  # (M, K) likewise
    volatilities: Floats  # (M, K) likewise
    parts: Floats  # (C, M, K) by each `Method`; missing if a member lacks it
    covariances: (
        Floats  # (K, C, C) of those, at the usual volatility; the mean of one spec's members
    )
    horizons: Ints  # (K,) from the ragged edge
    outcomes: Floats  # (K,) as first published
    years: Ints  # (F,) that the folds forecast, less the skipped ones
    diverged: Mask  # (M, F)
    skipped: list[SkippedFold]


def training_task(
    history: History, observations: Observations, spec: ModelSpec, device: str
) -> Task:
    return Task(_train, (observations, history.variables, history.target.id, spec, device))


def validate(
    history: History,
    specs: Sequence[ModelSpec],
    months: range,
    device: str,
    runner: TaskRunner,
    extra_tasks: Sequence[Task] = (),
) -> ValidationForecasts:
    """Every member's out-of-sample forecasts of the target.

    Each spec is trained on the vintage of each December in `months`, and forecasts at the end of
    that month and the next eleven. After the paper's section 3.3. The M rows are the members of all
    the `specs`, in turn. A member has diverged in a fold if its training failed numerically or a
    forecast is not finite. A fold with too little data to train on is skipped for all.

    A fold depends only on the vintages of its own year, so a later refit finds it cached.
    `extra_tasks` run in the same batch as the folds' training.
    """
    decembers = [month for month in months if month % 12 == 11]
    tasks = [
        training_task(history, history.at(month_end(december)), spec, device)
        for december in decembers
        for spec in specs
    ]
    trained = iter(runner.run([*tasks, *extra_tasks]))
    folds: dict[int, list[Task | None]] = {}
    skipped = []
    for december in decembers:
        models, year = [next(trained) for _ in specs], Period(december + 1).first_day.year
        errors = [each for each in models if isinstance(each, ModelError)]
        if refusals := [each for each in errors if not isinstance(each, NumericalError)]:
            skipped.append(SkippedFold(year, str(refusals[0])))
            continue
        origins = [month for month in range(december, december + 12) if month in months]
        vintages = [(month, history.at(month_end(month))) for month in origins]
        folds[year] = [
            Task(_forecast_fold, (model, vintages)) if isinstance(model, bytes) else None
            for model in models
        ]
    results = iter(runner.run([task for fold in folds.values() for task in fold if task]))
    sizes = [len(spec.member_factors) for spec in specs]
    cells, moments = [np.empty((3, 0), np.int64)], [np.empty((_ROWS, sum(sizes), 0))]
    diverged = np.empty((sum(sizes), len(folds)), bool)
    covariances = [np.empty((0, len(_METHODS), len(_METHODS)))]
    for number, fold in enumerate(folds.values()):
        own_cells, own_moments, own_covariances, diverged[:, number] = _stack(
            [next(results) if task else None for task in fold], sizes
        )
        cells.append(own_cells)
        moments.append(own_moments)
        covariances.append(own_covariances)
    made, periods, horizons = np.hstack(cells)
    outcomes = _first_releases(history, periods)
    stacked = np.concatenate(moments, axis=2)
    known = ~np.isnan(outcomes) & ~np.isnan(stacked[0]).all(axis=0)
    stacked = stacked[:, :, known]
    return ValidationForecasts(
        months=made[known],
        periods=periods[known],
        means=stacked[0],
        variances=stacked[1],
        volatilities=stacked[2],
        parts=stacked[3:],
        covariances=np.concatenate(covariances)[known],
        horizons=horizons[known],
        outcomes=outcomes[known],
        years=np.array(list(folds), np.int64),
        diverged=diverged,
        skipped=skipped,
    )


def validation_months(history: History, start: int, last_observed: int, years: int) -> range:
    """From the December that leaves `years` folds, or as many as the sample is long enough for."""
    end = min(last_observed + 2, month_of(history.limit))
    december = (end // 12 - years + 1) * 12 - 1
    return range(max(december, start + MIN_SAMPLE_MONTHS), end) if years else range(0)


def _stack(
    results: Sequence[bytes | ModelError | None], sizes: Sequence[int]
) -> tuple[Ints, Floats, Floats, Mask]:
    """A fold's origins, periods and horizons, its figures and covariances, and who diverged."""
    parts = {
        number: safetensors.numpy.load(or_raise(result))
        for number, result in enumerate(results)
        if result is not None and not isinstance(result, NumericalError)
    }
    cells = next((x["cells"] for x in parts.values()), np.empty((3, 0), np.int64))
    moments = np.full((_ROWS, sum(sizes), cells.shape[1]), np.nan)
    spec_of_member = np.repeat(np.arange(len(sizes)), sizes)
    for number, part in parts.items():
        moments[:, spec_of_member == number] = part["figures"]
    diverged = ~np.isin(spec_of_member, list(parts)) | ~np.isfinite(moments[:2]).all(axis=(0, 2))
    moments[:, diverged] = np.nan
    sound = (x["covariances"] for n, x in parts.items() if not diverged[spec_of_member == n].any())
    unknown = np.full((cells.shape[1], len(_METHODS), len(_METHODS)), np.nan)
    return cells, moments, next(sound, unknown), diverged


def _first_releases(history: History, periods: Ints) -> Floats:
    if not len(periods):
        return np.empty(0)
    first = int(periods.min())
    releases = history.first_releases([history.target], first, int(periods.max()))
    return np.asarray(releases[periods - first, 0])


def _train(
    observations: Observations,
    variables: Sequence[Variable],
    target: str,
    spec: ModelSpec,
    device: str,
) -> bytes:
    from model.training.fit import fit  # loads torch, which only the process that trains needs

    return artifact.dump(fit(observations, variables, target, spec, device))


def _forecast_fold(stored: bytes, vintages: Sequence[tuple[int, Observations]]) -> bytes:
    model = artifact.load(stored)
    column = model.columns[model.target]
    mean, scale = model.mean[column], model.scale[column]
    cells, figures, covariances = [], [], []
    for now, observations in vintages:
        periods = usual_periods(Period.containing(now, model.variables[column].frequency))
        panel = model.standardised(observations, last_month(observations, now, periods))
        rows = np.array([period.month - model.start for period in periods])
        rows = rows[np.isnan(panel.published[rows, column])]
        own = np.full((_ROWS, len(model.members), len(rows)), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            posterior = update(model, panel)
            means, variances = posterior.member_moments(np.full(len(rows), column), rows)
            own[:3] = means * scale + mean, variances * scale**2, posterior.volatilities[:, rows]
            parts, joint = _by_method(posterior, column, rows)
            own[3:] = parts * scale + mean
        covariances.append(joint * scale**2)
        cells.append([np.full(len(rows), now), model.start + rows, posterior.horizons(rows)])
        figures.append(own)
    arrays = {
        "cells": np.concatenate(cells, axis=1),
        "figures": np.concatenate(figures, axis=2),
        "covariances": np.concatenate(covariances),
    }
    return safetensors.numpy.save({name: np.ascontiguousarray(a) for name, a in arrays.items()})


def _by_method(posterior: Posterior, column: int, rows: Ints) -> tuple[Floats, Floats]:
    """A series' forecasts (C, M, K) that a record could weight, and their mean covariances."""
    parts = np.full((len(_METHODS), len(posterior.members), len(rows)), np.nan)
    total, counts = np.zeros((2, len(rows), len(_METHODS), len(_METHODS)))
    for number, member in enumerate(posterior.members):
        if len(rows) and Method.OWN_PAST in (methods := member.methods_of(column)):
            own = [_METHODS.index(each) for each in methods]
            means, covariances = posterior.forecasts(number, column, rows)
            parts[own, number], block = means.T, np.ix_(range(len(rows)), own, own)
            total[block] += covariances
            counts[block] += 1
    return parts, total / np.where(counts, counts, np.nan)
