"""Random systems, and two independent ways to condition them on data."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov
from statsmodels.tsa.statespace.mlemodel import MLEModel

from model.statespace.aggregation import TemporalAggregation
from model.statespace.functionals import Sums
from model.statespace.gaps import find_gaps
from model.statespace.smoother import Smoother
from model.statespace.state_space import StateSpace, autocovariances
from model.training.dynamics import stable

# A flow, the change in a stock, and a stock's level.
KERNELS = np.array([[1, 2, 3, 2, 1], [1, 1, 1, 0, 0], [1, 0, 0, 0, 0]], dtype=float)


def random_system(rng, monthly=5, quarterly=2, r=2, p=2, d=1, stocks=False):
    n = monthly + quarterly
    roots = rng.uniform(-0.9, 0.9, (n, d))
    persistence = np.array([-np.atleast_1d(np.poly(row))[1:] for row in roots]).reshape(n, d)
    # Like standardised data, each idiosyncratic term has a variance near one.
    noise_var = rng.uniform(0.2, 1.5, n) / autocovariances(persistence, np.ones(n), 0)[:, 0]
    mix = rng.normal(size=(r, r))
    system = StateSpace(
        loadings=rng.normal(size=(n, r)),
        transition=stable(rng.normal(scale=0.3, size=(p, r, r))),
        shock_cov=mix @ mix.T + 0.3 * np.eye(r),
        persistence=persistence,
        noise_var=noise_var,
        aggregation=TemporalAggregation.of_flows(rng.permutation(np.arange(n) >= monthly)),
    )
    if not stocks:
        return system
    weights = system.aggregation.weights.copy()
    weights[system.quarterly] = KERNELS[(rng.integers(3) + np.arange(quarterly)) % 3]
    return replace(system, aggregation=TemporalAggregation(system.quarterly, weights))


def random_panel(rng, system, months, missing=0.0):
    panel = rng.normal(size=(months, len(system.quarterly)))
    panel[rng.random(panel.shape) < missing] = np.nan
    rows = np.arange(months)
    panel[np.ix_((rows % 3 != 2) | (rows < 4), system.quarterly)] = np.nan
    return panel


def textbook_form(system):
    """Design, transition and shock covariance with a state for every lag of every term."""
    n, r = system.loadings.shape
    lags = max(len(system.transition), 5)
    step = np.eye(lags * r, k=-r)
    step[:r, : len(system.transition) * r] = np.hstack(list(system.transition))
    shocks = np.zeros_like(step)
    shocks[:r, :r] = system.shock_cov
    steps, covariances, own_rows = [step], [shocks], []
    common = np.zeros((n, lags * r))
    for i, phi in enumerate(system.persistence):
        kernel = system.aggregation.weights[i] if system.quarterly[i] else [1]
        size = max(len(phi), len(kernel))
        steps.append(np.eye(size, k=-1))
        steps[-1][0, : len(phi)] = phi
        covariances.append(np.diag([system.noise_var[i]] + [0.0] * (size - 1)))
        own_rows.append(np.pad(kernel, (0, size - len(kernel))))
        common[i, : len(kernel) * r] = np.kron(kernel, system.loadings[i])
    return np.hstack([common, block_diag(*own_rows)]), block_diag(*steps), block_diag(*covariances)


class TextbookModel(MLEModel):
    """The system as statsmodels runs it."""

    def __init__(self, endog, system):
        design, step, shocks = textbook_form(system)
        super().__init__(endog, k_states=len(step), initialization="stationary")
        self["design"], self["transition"], self["state_cov"] = design, step, shocks
        self["selection"] = np.eye(len(step))
        self.ssm.tolerance = 0  # no switch to the steady state, which is approximate
        self.system = system

    @property
    def start_params(self):
        return np.zeros(0)

    def clone(self, endog, exog=None, **kwargs):
        return TextbookModel(endog, self.system)


def joint_covariance(system, months):
    """The covariance of every cell of the panel with every other, in row order."""
    design, step, shocks = textbook_form(system)
    state = solve_discrete_lyapunov(step, shocks)
    lagged = [design @ np.linalg.matrix_power(step, k) @ state @ design.T for k in range(months)]
    return np.block(
        [
            [lagged[t - s] if t >= s else lagged[s - t].T for s in range(months)]
            for t in range(months)
        ]
    )


def smoother_for(system, panel):
    gaps = find_gaps(~np.isnan(panel), system.aggregation, system.idiosyncratic_lags)
    return Smoother(system, gaps)


def every_cell(system, months):
    rows, series = np.indices((months, len(system.quarterly))).reshape(2, -1)
    whole = (rows >= 4) | ~system.quarterly[series]
    series, rows = series[whole], rows[whole]
    return series, rows, Sums.of_cells(series, rows, system.aggregation)
