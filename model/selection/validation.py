"""Expanding-window cross-validation: train to each December, and forecast the year that follows."""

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
    history: History, observations: Observations, spec: ModelSpec, device: str
) -> Task:
    return Task(train, (observations, history.variables, history.target.id, spec, device))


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
    tracked = [history.target, *(each for each in history.variables if each.component)]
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
            Task(forecast_year, (model, vintages, [each.id for each in tracked]))
            if isinstance(model, bytes)
            else None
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
    outcomes = _first_releases(history, tracked, series, periods)
    stacked, joint = np.concatenate(moments, axis=2), np.concatenate(covariances)
    known = ~np.isnan(outcomes) & ~np.isnan(stacked[0]).all(axis=0)
    return {
        variable.id: ValidationForecasts(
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
        for place, variable in enumerate(tracked)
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
