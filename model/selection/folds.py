"""The tasks of one validation fold: training, and a year of forecasts. Each gives bytes."""

from collections.abc import Sequence

import numpy as np
import safetensors.numpy

from model.arrays import Floats, Ints
from model.data.periods import Period
from model.data.variables import Observations, Variable
from model.ensemble import artifact
from model.ensemble.combination import Method
from model.ensemble.spec import ModelSpec
from model.nowcasting.conditioning import last_month
from model.nowcasting.forecast import usual_periods
from model.nowcasting.update import Posterior, update

METHODS = list(Method)
FIGURES = 3 + len(METHODS)  # a mean, a variance, a volatility, and a forecast by each method
_COVARIANCE_MEMBERS = 3  # members differ little in them, and they are costly


def train(
    observations: Observations,
    variables: Sequence[Variable],
    target: str,
    spec: ModelSpec,
    device: str,
) -> bytes:
    from model.training.fit import fit  # loads torch, which only the process that trains needs

    return artifact.dump(fit(observations, variables, target, spec, device))


def forecast_year(
    stored: bytes, vintages: Sequence[tuple[int, Observations]], series_ids: Sequence[str]
) -> bytes:
    """K forecasts of these series, transformed but not standardised, as three arrays.

    cells         (4, K)       the place in `series_ids`, origin, period and horizon
    figures       (3 + C, M, K)
    covariances   (K, C, C)    of the methods' errors, at the usual volatility
    """
    model = artifact.load(stored)
    frequency = model.variables[model.columns[model.target]].frequency
    columns = np.array([model.columns.get(key, -1) for key in series_ids])
    cells, figures, covariances = [], [], []
    for now, observations in vintages:
        periods = usual_periods(Period.containing(now, frequency))
        panel = model.standardised(observations, last_month(observations, now, periods))
        usual = np.array([period.month - model.start for period in periods])
        places, which = np.nonzero(np.isnan(panel.published[np.ix_(usual, columns)]).T)
        places, rows = places[columns[places] >= 0], usual[which[columns[places] >= 0]]
        series = columns[places]
        mean, scale = model.mean[series], model.scale[series]
        with np.errstate(over="ignore", invalid="ignore"):
            posterior = update(model, panel)
            means, variances = posterior.member_moments(series, rows)
            moments = means * scale + mean, variances * scale**2, posterior.volatilities[:, rows]
            parts, joint = _by_method(posterior, series, rows)
            figures.append(np.concatenate([moments, parts * scale + mean]))
        covariances.append(joint * scale[:, None, None] ** 2)
        cells.append(
            [places, np.full(len(rows), now), model.start + rows, posterior.horizons(rows)]
        )
    arrays = {
        "cells": np.concatenate(cells, axis=1),
        "figures": np.concatenate(figures, axis=2),
        "covariances": np.concatenate(covariances),
    }
    return safetensors.numpy.save({name: np.ascontiguousarray(a) for name, a in arrays.items()})


def _by_method(posterior: Posterior, series: Ints, rows: Ints) -> tuple[Floats, Floats]:
    """The forecasts (C, M, K) that a record could weight, and their mean covariances."""
    count = len(posterior.members)
    parts = np.full((len(METHODS), count, len(rows)), np.nan)
    total, counts = np.zeros((2, len(rows), len(METHODS), len(METHODS)))
    sampled = np.linspace(0, count - 1, _COVARIANCE_MEMBERS).round()
    for column in np.unique(series).tolist():
        places = np.flatnonzero(series == column)
        for number, member in enumerate(posterior.members):
            if Method.OWN_PAST not in (methods := member.methods_of(column)):
                continue
            own = np.array([METHODS.index(each) for each in methods])
            parts[own[:, None], number, places] = posterior.forecasts(
                number, column, rows[places]
            ).T
            if number in sampled:
                block = np.ix_(places, own, own)
                total[block] += posterior.forecast_covariances(number, column, rows[places])
                counts[block] += 1
    return parts, total / np.where(counts, counts, np.nan)
