"""The weights of a series' forecasts at each horizon, from their out-of-sample record."""

import numpy as np

from model.arrays import Floats, Ints
from model.ensemble.combination import HORIZONS, Method, shares_of

# Near the release the record is drawn gently towards a little of everything. Far from it, errors
# overlap and all forecasts are close to the mean, so it is drawn firmly towards the fixed weights.
NEAR_PRIOR = {
    Method.FACTORS: 0.2,
    Method.BRIDGES: 0.3,
    Method.SPARSE: 0.1,
    Method.RECENT_LEVEL: 0.08,
    Method.TREND: 0.1,
    Method.OWN_PAST: 0.3,
    Method.WRITTEN: 1.0,
    Method.COMPONENTS: 0.3,
}
FAR_PRIOR = {Method.FACTORS: 0.36, Method.BRIDGES: 0.54, Method.TREND: 0.1, Method.WRITTEN: 0.5}
NEAR_AND_FAR, PRIOR_STRENGTHS = (4, 6), (4.0, 50.0)  # horizons, and κ at each
HALF_LIFE_MONTHS = 60
HORIZON_BANDWIDTH = 0.7  # months
LARGE_ERROR = 2.0  # times the median, where an outcome counts a quarter


def learn_weights(
    methods: tuple[Method, ...], errors: Floats, horizons: Ints, periods: Ints
) -> Floats:
    """Weights (horizons, C) that are not negative and sum to one, from `errors` (C, K).

        w_h = argmin Σ_k v_hk (w'e_k)² / s_h² + κ_h ‖w − prior_h‖²

    v falls with the distance from the horizon, with age, and with the size of all C errors, so that
    one recession does not decide. s² is the best forecast's mean square, so that one which is
    exact takes all the weight.
    """
    from scipy.optimize import nnls  # slow to load

    priors = np.array([shares_of(methods, each) for each in (NEAR_PRIOR, FAR_PRIOR)])
    sizes = np.sqrt(priors[0] @ errors**2)
    recency = 0.5 ** ((periods.max() - periods) / HALF_LIFE_MONTHS)
    count, found = len(errors), []
    for horizon in HORIZONS:
        far = np.interp(horizon, NEAR_AND_FAR, (0.0, 1.0))
        prior, strength = [1 - far, far] @ priors, np.interp(horizon, NEAR_AND_FAR, PRIOR_STRENGTHS)
        nearest = np.clip(horizon, horizons.min(), horizons.max())
        near = np.exp(-0.5 * ((horizons - nearest) / HORIZON_BANDWIDTH) ** 2) + 1e-9
        usual = max(np.quantile(sizes, 0.5, weights=near * recency, method="inverted_cdf"), 1e-12)
        shares = near * recency / (1 + (sizes / (LARGE_ERROR * usual)) ** 2) ** 2
        shares /= HORIZON_BANDWIDTH * np.sqrt(2 * np.pi)  # so that a period counts about once
        best = max(np.average(errors**2, axis=1, weights=shares).min(), 1e-6 * usual**2)
        rows = [
            (errors * np.sqrt(shares / best)).T,
            np.sqrt(strength) * np.eye(count),
            np.full((1, count), 1e4),
        ]
        wanted = [np.zeros(len(sizes)), np.sqrt(strength) * prior, [1e4]]
        weights = nnls(np.vstack(rows), np.concatenate(wanted))[0]
        found.append(weights / weights.sum())
    return np.array(found)
