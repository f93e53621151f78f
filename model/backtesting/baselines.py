"""The linear baselines: principal components, and a dynamic factor model fitted by EM."""

import numpy as np

from model.arrays import Floats, observed_mean, quarter_sum
from model.ensemble.fitted import FittedModel
from model.ensemble.spec import ModelSpec
from model.training.assembly import make_member, make_model
from model.training.idiosyncratic import Idiosyncratic
from model.training.learned import LearnedParameters
from model.training.sample import Sample

EM_STEPS = 25


def principal_components(values: Floats, count: int) -> Floats:
    """The first `count` principal components (T, count) of a standardised panel (T, n).

        y = U S V'        f = the first columns of U S

    Missing values are taken as zero, the mean.
    """
    left, singular_values, _ = np.linalg.svd(np.nan_to_num(values), full_matrices=False)
    return np.asarray(left[:, :count] * singular_values[:count])


def dfm_em(sample: Sample, count: int, factor_lags: int = 2) -> FittedModel:
    """The linear dynamic factor model with `count` factors and AR(1) idiosyncratic terms.

    Bańbura and Modugno (2014): 25 of `em_step`, from principal components. Returns an ensemble of
    one, with no prior and no equation for the target.
    """
    values, aggregation = sample.values, sample.aggregation
    factors = principal_components(values, min(count, values.shape[1]))
    loadings, residuals = np.zeros((values.shape[1], factors.shape[1])), values.copy()
    for column, weights in enumerate(aggregation.weights):
        x, seen = quarter_sum(factors, 0.0, weights), ~np.isnan(values[:, column])
        loadings[column] = np.linalg.lstsq(x[seen], values[seen, column])[0]
        residuals[:, column] -= x @ loadings[column]
    spec = ModelSpec(factor_lags=factor_lags, var_prior=0, em_steps=EM_STEPS, target_equation=False)
    terms = Idiosyncratic.fit(residuals, aggregation, 1)
    member = make_member(
        sample, LearnedParameters(factors, loadings, observed_mean(residuals)), terms, spec
    )
    return make_model(sample, [member], np.ones(1), sample.report("cpu", EM_STEPS, False, []))
