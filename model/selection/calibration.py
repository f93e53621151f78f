"""What the validation record says of one series: its forecasts' weights, and its bands' widths."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from model.ensemble.combination import HORIZONS, IN_A_CRISIS, Method, blend, shares_of
from model.ensemble.fitted import Calibration
from model.nowcasting.update import mixture
from model.selection.band_widths import half_widths, on_latest_scale
from model.selection.combining import learn_weights
from model.selection.folds import METHODS
from model.selection.validation import MIN_PERIODS, ValidationForecasts


@dataclass(frozen=True)
class Calibrated:
    calibration: Calibration
    errors: Floats  # (K,) of the ensemble; missing where all its members diverged


def calibrate(
    forecasts: ValidationForecasts, weights: Floats, methods: tuple[Method, ...]
) -> Calibrated | None:
    """From the record of an ensemble with `weights` (M,), if it has enough periods.

    The `methods` are those of the final fit. The bands are those of the errors, under the weights
    that were learned, over the model's own standard deviations.
    """
    mean, variance = _ensemble(forecasts.means, forecasts.variances, weights)
    if len(np.unique(forecasts.periods[~np.isnan(mean)])) < MIN_PERIODS:
        return None
    own = [METHODS.index(each) for each in methods]
    parts = forecasts.parts[own]
    # Where a fold lacked a method, as before components were stored, the fixed weights stand in.
    parts = np.where(np.isnan(parts) & np.isfinite(parts).any(axis=0), forecasts.means, parts)
    present = np.isfinite(parts).all(axis=0) * weights[:, None]
    made, learned = present.any(axis=0), {}
    if Method.OWN_PAST in methods and len(np.unique(forecasts.periods[made])) >= MIN_PERIODS:
        parts, horizons = parts[:, :, made], forecasts.horizons[made]
        average = (np.nan_to_num(parts) * present[:, made]).sum(axis=1) / present[:, made].sum(
            axis=0
        )
        errors = average - forecasts.outcomes[made]
        table = learn_weights(methods, errors, horizons, forecasts.periods[made])
        calm, volatilities = table[horizons - HORIZONS.start], forecasts.volatilities[:, made]
        each = blend(calm, shares_of(methods, IN_A_CRISIS), volatilities)  # (M, K, C)
        covariances = forecasts.covariances[made][:, own][:, :, own]
        variances = np.einsum("mka,kab,mkb->mk", each, covariances, each) * volatilities**2
        variances = np.where(np.isnan(variances), forecasts.variances[:, made], variances)
        means = np.einsum("mkc,cmk->mk", each, parts)
        mean[made], variance[made] = _ensemble(means, variances, weights)
        learned = dict(zip(map(str, methods), table.T.tolist(), strict=True))

    errors = mean - forecasts.outcomes
    known = ~np.isnan(errors)
    volatility = np.nanmean(forecasts.volatilities[:, known], axis=0)
    usual = np.sqrt(np.maximum(variance[known], 1e-300)) / volatility
    folds = (forecasts.months[known] + 1) // 12
    deviations = volatility * on_latest_scale(usual, folds, forecasts.horizons[known])
    inner, outer = half_widths(errors[known] / deviations, forecasts.periods[known])
    return Calibrated(Calibration(inner, outer, learned), errors)


def _ensemble(means: Floats, variances: Floats, weights: Floats) -> Floats:
    """Each forecast's mean and variance (2, K), from the kept members that did not diverge."""
    present = ~np.isnan(means) & (weights > 0)[:, None]
    moments = np.full((2, means.shape[1]), np.nan)
    for members in np.unique(present, axis=1).T:
        if members.any():
            own = np.equal(present.T, members).all(axis=1)
            cells, shares = np.ix_(members, own), weights[members] / weights[members].sum()
            moments[:, own] = mixture(shares, means[cells], variances[cells])
    return moments
