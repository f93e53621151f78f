import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

from model.ensemble import artifact
from model.ensemble.spec import ModelSpec
from model.errors import ModelError
from model.montecarlo.simulation import trace_r2
from model.nowcasting.update import update
from model.statespace.aggregation import TemporalAggregation
from model.statespace.state_space import companion
from model.training import dynamics
from model.training.denoising import Denoiser
from model.training.fit import choose_device, fit
from model.training.idiosyncratic import Idiosyncratic
from model.training.networks import Autoencoder
from model.training.sample import build_sample
from tests.support.simulated import QUICK, START, as_series, simulate
from tests.support.systems import KERNELS, TextbookModel


def smoothed_factors(panel, spec, quarterly=0, device="cpu"):
    observations, variables = as_series(panel, quarterly)
    model = fit(observations, variables, "S0", spec, device)
    return update(model, model.standardised(observations, START + len(panel) - 1)).states[0].factors


def recovered(truth, panel, spec, quarterly=0, device="cpu"):
    return trace_r2(truth, smoothed_factors(panel, spec, quarterly, device), constant=False)


def test_recovers_the_factors_of_the_papers_linear_design():
    # The paper reports the median. In a single draw, the true factors' sample mean, which no
    # estimate from standardised data can know, may alone hold its measure below 0.95.
    papers, centred = [], []
    for seed in range(10):
        truth, panel = simulate(seed, series=100, months=200, factors=3, rho=0.5, quarterly=0)
        estimate = smoothed_factors(panel, ModelSpec(factors=3, seeds=1))
        papers.append(trace_r2(truth, estimate, constant=False))
        centred.append(trace_r2(truth - truth.mean(axis=0), estimate, constant=False))
    assert np.median(papers) >= 0.95
    assert min(centred) >= 0.95


@pytest.mark.parametrize(
    "settings",
    [
        {"encoder": "linear"},
        {"input_lags": 2},
        {"activation": "relu", "dropout": 0.05, "weight_penalty": 1e-4},
        {"dynamics": "joint", "factor_lags": 2},
        {"decoder": "mlp"},
        {"batch_months": 66, "learning_rate": 0.003},
        {"idiosyncratic_lags": 0, "factor_lags": 1},
        {"idiosyncratic_lags": 3, "factor_lags": 4},
    ],
    ids=str,
)
def test_every_setting_recovers_them_with_gaps_and_quarters(settings):
    truth, panel = simulate(series=100, months=200, factors=3, alpha=0.5, quarterly=5)
    panel[1:-1][np.random.default_rng(0).random((198, 100)) < 0.1] = np.nan
    assert recovered(truth, panel, ModelSpec(factors=3, seeds=1, **settings), quarterly=5) >= 0.9


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_trains_on_cuda():
    truth, panel = simulate(series=100, months=200, factors=3, quarterly=0)
    assert recovered(truth, panel, ModelSpec(factors=3, seeds=1), device="cuda") >= 0.95


def test_cuda_is_chosen_when_present_and_missed_when_demanded(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert choose_device("auto") == "cuda"
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert choose_device("auto") == "cpu"
    with pytest.raises(ModelError, match="no CUDA device"):
        choose_device("cuda")


def test_the_same_seed_gives_the_same_bytes():
    observations, variables = as_series(simulate()[1])

    def trained(seed):
        torch.rand(3)  # the global generator must not matter
        spec = QUICK.model_copy(update={"seed": seed})
        return artifact.dump(fit(observations, variables, "S0", spec, "cpu"))

    assert trained(1) == trained(1) != trained(2)


def test_the_report_has_each_members_log_likelihood():
    panel = simulate(months=90)[1]
    panel[20:30, 3] = panel[-2:, 5] = np.nan
    observations, variables = as_series(panel)
    model = artifact.load(artifact.dump(fit(observations, variables, "S0", QUICK, "cpu")))
    values = build_sample(observations, variables, "S0", None).values
    expected = [TextbookModel(values - m.intercept, m.system).ssm.loglike() for m in model.members]
    assert_allclose(model.report.log_likelihoods, expected, rtol=1e-9)


def test_stops_at_convergence_or_at_the_limit():
    observations, variables = as_series(simulate()[1])

    def trained(most):
        spec = ModelSpec(factors=2, seeds=1, max_iterations=most, epochs=50)
        return fit(observations, variables, "S0", spec, "cpu").report

    report = trained(100)
    losses = [trained(report.iterations - back).losses[0] for back in (2, 1)] + report.losses
    before, last = np.abs(np.diff(losses))
    assert report.converged
    assert last < ModelSpec().tolerance <= before

    report = fit(observations, variables, "S0", QUICK.model_copy(update={"tolerance": 0})).report
    assert (report.converged, report.iterations) == (False, QUICK.max_iterations)


def test_the_quarterly_layer_is_the_fixed_sum_of_monthly_values():
    aggregation = TemporalAggregation(np.array([True, False, True, True]), KERNELS[[0, 2, 1, 2]])
    network = Autoencoder([2], aggregation, QUICK, torch.Generator().manual_seed(0))
    factors = torch.randn(1, 2, 30)
    monthly = (network.decoder.weight @ factors)[0].detach().numpy()
    decoded = network.decode(factors)[0].detach().numpy()
    assert_allclose(decoded[0], np.convolve(monthly[0], [1, 2, 3, 2, 1])[:30], atol=1e-5)
    assert_allclose(decoded[2], np.convolve(monthly[2], [1, 1, 1])[:30], atol=1e-5)
    assert_allclose(decoded[[1, 3]], monthly[[1, 3]], atol=1e-6)


def test_a_step_follows_the_gradient_of_the_masked_loss():
    panel = simulate()[1]
    panel[5:40, 3] = np.nan
    aggregation = TemporalAggregation.of_flows(np.arange(panel.shape[1]) < 1)
    stepped, reference = (Denoiser(panel[:, None], aggregation, QUICK, "cpu") for _ in range(2))
    inputs = np.repeat(np.nan_to_num(panel)[:, None], 2, axis=1)
    stepped.denoise(inputs, np.zeros(inputs.shape[1:]), epochs=1)

    fitted = reference.network(torch.tensor(inputs.transpose(1, 2, 0), dtype=torch.float32))
    seen = torch.tensor(~np.isnan(panel.T))
    ((fitted[:, seen] - torch.tensor(panel.T)[seen]) ** 2).mean(dim=1).sum().backward()
    for ours, theirs in zip(
        stepped.network.parameters(), reference.network.parameters(), strict=True
    ):
        assert_allclose(ours.grad, theirs.grad, atol=1e-4)


def test_idiosyncratic_terms_are_recovered_through_holes_and_from_quarters():
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(60_000, 2))
    monthly = lfilter([1], [1, -0.5, 0.3], shocks[:, 0])
    monthly[rng.random(len(monthly)) < 0.2] = np.nan
    quarterly = lfilter([1, 2, 3, 2, 1], [1, -0.6], 0.5 * shocks[:, 1])
    quarterly[np.arange(len(quarterly)) % 3 != 2] = np.nan
    aggregation = TemporalAggregation.of_flows(np.array([False, True]))
    terms = Idiosyncratic.fit(np.column_stack([monthly, quarterly]), aggregation, 2)
    assert_allclose(terms.persistence, [[0.5, -0.3], [0.6, 0]], atol=0.03)
    assert_allclose(terms.noise_var, [1, 0.25], rtol=0.08)


def test_the_var_is_least_squares():
    factors = simulate()[0]
    reference = VAR(factors).fit(2, trend="n")
    transition, shock_cov = dynamics.fit_var(factors, 2)
    assert_allclose(transition, reference.coefs, atol=1e-10)
    assert_allclose(shock_cov, reference.sigma_u_mle, atol=1e-5)


def test_explosive_dynamics_are_made_stationary():
    growing = 1.05 ** np.arange(100)[:, None] + np.random.default_rng(0).normal(size=(100, 2))
    transition, _ = dynamics.fit_var(growing, 2)
    assert np.abs(np.linalg.eigvals(companion(transition))).max() == pytest.approx(0.98)


def test_normalised_factors_do_not_depend_on_rotation_shift_or_collinearity():
    rng = np.random.default_rng(0)
    factors, loadings = rng.normal(size=(100, 3)), rng.normal(size=(8, 3))
    monthly = TemporalAggregation.of_flows(np.zeros(8, dtype=bool))
    expected = dynamics.normalise(factors, loadings, np.zeros(8), monthly, np.ones(8))
    mix, shift = rng.normal(size=(3, 4)), rng.normal(size=4)  # four factors that span three
    mixed_loadings = loadings @ np.linalg.pinv(mix).T
    found = dynamics.normalise(
        factors @ mix + shift, mixed_loadings, -mixed_loadings @ shift, monthly, np.ones(8)
    )
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, atol=1e-8)
    assert_allclose(np.cov(found[0].T, bias=True), np.eye(3), atol=1e-8)
    assert (found[1].sum(axis=0) > 0).all()
