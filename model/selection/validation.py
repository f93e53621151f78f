"""Expanding-window cross-validation: train to each December, and forecast the year that follows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import safetensors.numpy

from model.arrays import Floats, Ints, Mask
from model.data.history import History, month_end
from model.data.periods import Period, month_of
from model.data.variables import Observations, Variable
from model.ensemble.fitted import SkippedFold
from model.ensemble.spec import ModelSpec
from model.errors import ModelError, NumericalError
from model.selection.folds import FIGURES, METHODS, forecast_year, train
from model.selection.seasonal_factors import variables_by_vintage
from model.tasks import Task, TaskRunner, or_raise

MIN_SAMPLE_MONTHS = 60
MIN_PERIODS = 8  # with fewer outcomes than this, validation says nothing
MAX_DIVERGED_SHARE = 0.25  # of its folds; beyond it, a sound final fit is a matter of luck


@dataclass(frozen=True)
class ValidationForecasts:
    """Every member's K out-of-sample forecasts of a series, transformed but not standardised."""

    months: Ints  # (K,) the forecast origins
    periods: Ints  # (K,)
    means: Floats  # (M, K) missing in the folds where the member diverged
    variances: Floats  # (M, K) likewise
    volatilities: Floats  # (M, K) likewise
    parts: Floats  # (C, M, K) by each `Method`; missing if a member lacks it
    covariances: Floats  # (K, C, C) of their errors, at the usual volatility
    horizons: Ints  # (K,) from the ragged edge
    outcomes: Floats  # (K,) as first published
    years: Ints  # (F,) that the folds forecast, less the skipped ones
    diverged: Mask  # (M, F)
    skipped: list[SkippedFold]


def training_task(
    observations: Observations,
    variables: Sequence[Variable],
    target: str,
    spec: ModelSpec,
    device: str,
) -> Task:
    return Task(train, (observations, variables, target, spec, device))


def validate(
    history: History,
    specs: Sequence[ModelSpec],
    months: range,
    device: str,
    runner: TaskRunner,
    extra_tasks: Sequence[Task] = (),
) -> dict[str, ValidationForecasts]:
    """Every member's out-of-sample forecasts of the target and of each component.

    Each spec is trained on the vintage of each December in `months`, and forecasts at the end of
    that month and the next eleven. After the paper's section 3.3. The M rows are the members of all
    the `specs`, in turn. A member has diverged in a fold if its training failed numerically or a
    forecast is not finite. A fold with too little data to train on is skipped for all.

    A fold depends only on the vintages of its own year, so a later refit finds it cached.
    `extra_tasks` run in the same batch as the folds' training.
    """
    tracked = [history.target.id, *(each.id for each in history.variables if each.component)]
    decembers = [month for month in months if month % 12 == 11]
    samples = [history.at(month_end(december)) for december in decembers]
    fold_variables = variables_by_vintage(history.variables, samples, runner)
    tasks = [
        training_task(observations, variables, history.target.id, spec, device)
        for observations, variables in zip(samples, fold_variables, strict=True)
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
            Task(forecast_year, (model, vintages, tracked)) if isinstance(model, bytes) else None
            for model in models
        ]
    results = iter(runner.run([task for fold in folds.values() for task in fold if task]))
    sizes = [len(spec.member_factors) for spec in specs]
    cells, moments = [np.empty((4, 0), np.int64)], [np.empty((FIGURES, sum(sizes), 0))]
    diverged = np.empty((sum(sizes), len(folds)), bool)
    covariances = [np.empty((0, len(METHODS), len(METHODS)))]
    for number, fold in enumerate(folds.values()):
        own_cells, own_moments, own_covariances, diverged[:, number] = _stack(
            [next(results) if task else None for task in fold], sizes
        )
        cells.append(own_cells)
        moments.append(own_moments)
        covariances.append(own_covariances)
    series, made, periods, horizons = np.hstack(cells)
    # An outcome is adjusted by the factors of the fold that forecast it, as it would be live.
    by_factors = defaultdict(list)
    for december, variables in zip(decembers, fold_variables, strict=True):
        by_id = {variable.id: variable for variable in variables}
        by_factors[tuple(by_id[key] for key in tracked)].append(december)
    outcomes = np.full(len(periods), np.nan)
    for variables, starts in by_factors.items():
        cell = np.isin(made - (made + 1) % 12, starts)
        outcomes[cell] = _first_releases(history, variables, series[cell], periods[cell])
    stacked, joint = np.concatenate(moments, axis=2), np.concatenate(covariances)
    known = ~np.isnan(outcomes) & ~np.isnan(stacked[0]).all(axis=0)
    return {
        key: ValidationForecasts(
            months=made[own],
            periods=periods[own],
            means=stacked[0][:, own],
            variances=stacked[1][:, own],
            volatilities=stacked[2][:, own],
            parts=stacked[3:, :, own],
            covariances=joint[own],
            horizons=horizons[own],
            outcomes=outcomes[own],
            years=np.array(list(folds), np.int64),
            diverged=diverged,
            skipped=skipped,
        )
        for place, key in enumerate(tracked)
        for own in [known & (series == place)]
    }


def validation_months(history: History, start: int, last_observed: int, years: int) -> range:
    """From the December that leaves `years` folds, or as many as the sample is long enough for."""
    end = min(last_observed + 2, month_of(history.limit))
    december = (end // 12 - years + 1) * 12 - 1
    return range(max(december, start + MIN_SAMPLE_MONTHS), end) if years else range(0)


def _stack(
    results: Sequence[bytes | ModelError | None], sizes: Sequence[int]
) -> tuple[Ints, Floats, Floats, Mask]:
    """A fold's cells, figures and covariances, and who diverged."""
    parts = {
        number: safetensors.numpy.load(or_raise(result))
        for number, result in enumerate(results)
        if result is not None and not isinstance(result, NumericalError)
    }
    cells = next((x["cells"] for x in parts.values()), np.empty((4, 0), np.int64))
    moments = np.full((FIGURES, sum(sizes), cells.shape[1]), np.nan)
    spec_of_member = np.repeat(np.arange(len(sizes)), sizes)
    for number, part in parts.items():
        moments[:, spec_of_member == number] = part["figures"]
    diverged = ~np.isin(spec_of_member, list(parts)) | ~np.isfinite(moments[:2]).all(axis=(0, 2))
    moments[:, diverged] = np.nan
    sound = (x["covariances"] for n, x in parts.items() if not diverged[spec_of_member == n].any())
    unknown = np.full((cells.shape[1], len(METHODS), len(METHODS)), np.nan)
    return cells, moments, next(sound, unknown), diverged


def _first_releases(
    history: History, tracked: Sequence[Variable], series: Ints, periods: Ints
) -> Floats:
    if not len(periods):
        return np.empty(0)
    first = int(periods.min())
    releases = history.first_releases(tracked, first, int(periods.max()))
    return np.asarray(releases[periods - first, series])
