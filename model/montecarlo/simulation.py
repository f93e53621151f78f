"""The Monte Carlo's tasks. Each takes one design, and gives its figures for every draw as JSON."""

import json
from collections.abc import Sequence
from functools import partial
from time import perf_counter

import numpy as np

from model.arrays import Floats
from model.backtesting.baselines import dfm_em, principal_components
from model.ensemble.fitted import Member
from model.ensemble.spec import ModelSpec
from model.montecarlo.designs import Design, Draw, draw
from model.nowcasting.update import Posterior
from model.scores import rmse
from model.training.assembly import make_member
from model.training.idiosyncratic import Idiosyncratic
from model.training.sample import Sample


def papers_network(count: int, **settings: object) -> ModelSpec:
    """ReLU layers that halve down to the factors, with three batch normalisations, and a VAR(1)."""
    usual = {
        "factors": count,
        "hidden": (8 * count, 4 * count, 2 * count),
        "activation": "relu",
        "batch_norm_layers": 3,
        "factor_lags": 1,
        "var_prior": 0,
        "max_iterations": 6,
    }
    return ModelSpec.model_validate(usual | settings)


def trace_r2(true_factors: Floats, estimate: Floats, *, constant: bool) -> float:
    """The share of the true factors' sum of squares that the estimated ones span.

        R² = tr(F'G (G'G)⁻¹ G'F) / tr(F'F)

    Stock and Watson (2002), as in the paper's section 4. F is `true_factors` (T, terms), and G is
    `estimate` (T, r), with a column of ones if `constant`. The paper's has none.
    """
    regressors = np.column_stack([estimate, np.ones(len(estimate))]) if constant else estimate
    explained = regressors @ np.linalg.lstsq(regressors, true_factors)[0]
    return float((explained**2).sum() / (true_factors**2).sum())


def recovery(design: Design, draws: int, em_draws: int) -> bytes:
    """Each method's trace R², on the paper's measure and with a constant.

    Every method sees the same standardised panel, and gets its factors' mean back in the same way.
    """
    replications = [draw(design, seed) for seed in range(draws)]
    count = min(design.terms, design.series)
    estimates = {
        "d2fm": [
            _smoothed(member, each.sample)
            for member, each in zip(
                _trained(replications, papers_network(count)), replications, strict=True
            )
        ],
        "dfm_em": [
            _smoothed(dfm_em(each.sample, count, factor_lags=1).members[0], each.sample)
            for each in replications[:em_draws]
        ],
        "pca": [_components(each.sample, count) for each in replications],
    }
    figures = {
        name + "_constant" * constant: [
            trace_r2(each.true_factors, estimate, constant=constant)
            for each, estimate in zip(replications, found, strict=False)
        ]
        for constant in (False, True)
        for name, found in estimates.items()
    }
    return json.dumps(figures).encode()


def filling(design: Design, draws: int) -> bytes:
    """The RMSE in missing cells, of each decoder given r factors and of a linear one given all."""
    replications = [draw(design, seed) for seed in range(draws)]
    spec = partial(ModelSpec, factor_lags=1, var_prior=0, target_equation=False)
    specs = {
        "nonlinear_decoder": spec(factors=design.factors, decoder="mlp"),
        "linear": spec(factors=design.factors),
        "expanded": spec(factors=design.terms),
    }

    def error(member: Member, replication: Draw) -> float:
        rows, series = np.nonzero(np.isnan(replication.sample.values))
        filled = Posterior([member], replication.sample.values).expectations(series, rows)[0]
        return rmse(filled - replication.complete[rows, series])

    errors = {
        name: list(map(error, _trained(replications, each), replications))
        for name, each in specs.items()
    }
    return json.dumps(errors).encode()


def timing(design: Design, draws: int) -> bytes:
    """The seconds that each method takes to fit one draw."""
    seconds: dict[str, list[float]] = {"d2fm": [], "dfm_em": []}
    _trained([draw(design, 0)], papers_network(1, pretrain_epochs=1, epochs=1))  # loads torch
    for replication in (draw(design, seed) for seed in range(draws)):
        began = perf_counter()
        _trained([replication], papers_network(design.terms))
        between = perf_counter()
        dfm_em(replication.sample, design.terms, factor_lags=1)
        seconds["d2fm"].append(between - began)
        seconds["dfm_em"].append(perf_counter() - between)
    return json.dumps(seconds).encode()


def _trained(replications: Sequence[Draw], spec: ModelSpec) -> list[Member]:
    """One batched network, in which each member has a draw of its own."""
    from model.training.fit import train_panels  # loads torch

    panels = np.stack([each.sample.values for each in replications], axis=1)
    spec = spec.model_copy(update={"seeds": len(replications)})
    trained = train_panels(panels, replications[0].sample.aggregation, spec, "cpu")
    return [
        make_member(each.sample, trained.learned[m], trained.idiosyncratic.of_member(m), spec)
        for m, each in enumerate(replications)
    ]


def _smoothed(member: Member, sample: Sample) -> Floats:
    """A member's smoothed factors, with their mean."""
    system = member.system
    factors = Posterior([member], sample.values).states[0].factors
    levels = sample.mean / sample.scale + member.intercept
    return factors + _implied_mean(levels, system.loadings, system.persistence, system.noise_var)


def _components(sample: Sample, count: int) -> Floats:
    """Principal components, with their mean. Each series' loadings are its regression on them."""
    factors = principal_components(sample.values, count)
    regressors = np.column_stack([factors, np.ones(len(factors))])
    slopes = np.array(
        [
            np.linalg.lstsq(regressors[seen], column[seen])[0]
            for column, seen in zip(sample.values.T, ~np.isnan(sample.values.T), strict=True)
        ]
    )
    terms = Idiosyncratic.fit(sample.values - regressors @ slopes.T, sample.aggregation, 1)
    levels = sample.mean / sample.scale + slopes[:, -1]
    return factors + _implied_mean(levels, slopes[:, :-1], terms.persistence, terms.noise_var)


def _implied_mean(
    levels: Floats, loadings: Floats, persistence: Floats, noise_var: Floats
) -> Floats:
    """The factors' mean (r,) that the series' `levels` (n,) imply.

    The paper's measure has no constant, so it charges for the mean that standardising removed. The
    designs have no intercepts, so weighted least squares on the loadings gives it back.
    """
    weights = (1 - persistence.sum(axis=1)) / np.sqrt(noise_var)
    return np.asarray(np.linalg.lstsq(loadings * weights[:, None], levels * weights)[0])
