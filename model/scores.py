"""Measures of a set of forecasts."""

import numpy as np
import scipy  # which loads `special` when it is first used

from model.arrays import Floats


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def crps(errors: Floats, deviations: Floats) -> float:
    """The mean continuous ranked probability score of normal forecasts.

        CRPS = e (2 cdf(e/σ) − 1) + σ (2 pdf(e/σ) − 1/√π)

    Gneiting and Raftery (2007), with the sign that makes lower better. `errors` e and the
    forecasts' standard `deviations` σ are (K,).
    """
    z = errors / np.maximum(deviations, 1e-300)
    density = np.exp(-(np.minimum(np.abs(z), 40) ** 2) / 2) / np.sqrt(2 * np.pi)
    cdf = scipy.special.ndtr(z)
    return float(np.mean(errors * (2 * cdf - 1) + deviations * (2 * density - np.pi**-0.5)))


def interval_score(outcomes: Floats, lower: Floats, upper: Floats, level: float) -> float:
    """Return the mean interval score of central bands with coverage `level`; lower is better.

        S = (upper − lower) + 2 / (1 − level) × the distance by which the outcome lies outside

    Gneiting and Raftery (2007). Unlike coverage, it penalises a band that is too wide.
    """
    misses = np.maximum(lower - outcomes, 0.0) + np.maximum(outcomes - upper, 0.0)
    return float(np.mean(upper - lower + 2 / (1 - level) * misses))


def diebold_mariano(differences: Floats, lags: int) -> float:
    """The two-sided p-value of the test that two forecasts have the same expected loss.

        t = mean(Δ) √((K + 1 − 2h + h(h − 1)/K) / V)        h = lags + 1

    Diebold and Mariano (1995), with the correction of Harvey, Leybourne and Newbold (1997).
    `differences` Δ (K,) are of the losses, in order of time. V is their long-run variance, with
    Bartlett weights on `lags` autocovariances. t has K − 1 degrees of freedom.
    """
    n, centred = len(differences), differences - differences.mean()
    lags = min(lags, n - 2)
    covariances = [centred[k:] @ centred[: n - k] / n for k in range(1, lags + 1)]
    variance = centred @ centred / n + 2 * (1 - np.arange(1, lags + 1) / (lags + 1)) @ covariances
    if n < 2 or variance <= 0:
        return 1.0
    h = lags + 1
    statistic = differences.mean() * np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / variance)
    return float(2 * scipy.special.stdtr(n - 1, -abs(statistic)))
