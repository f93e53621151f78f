from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tsa.api import AutoReg, DynamicFactorMQ

from model.errors import ModelError
from model.evaluation import scores
from model.evaluation.baselines import dfm_em
from model.evaluation.history import History, due_by, month_end
from model.evaluation.outcomes import ar1
from model.evaluation.selection import objection
from model.evaluation.workshop import Task, Workshop
from model.inference.forecast import outlook
from model.inference.update import update
from model.periods import Period
from model.training import dynamics
from model.training.fit import fit
from model.training.sample import prepare
from tests.model.simulated import QUICK, START, as_series, simulate


def test_the_ar1_is_statsmodels():
    values = simulate(rho=0.8, alpha=0.5)[1][:, 3] + 5
    ours = ar1(np.append(values, [np.nan] * 3), 1, len(values) + np.arange(3))
    assert_allclose(ours, AutoReg(values, 1).fit().forecast(3))


@pytest.mark.filterwarnings("ignore")
def test_dfm_em_agrees_with_statsmodels():
    panel = simulate(series=15, months=240, rho=0.7, alpha=0.4)[1]
    panel[-1, 5:] = panel[-1, 0] = panel[:30, 7] = np.nan
    observations, variables = as_series(panel)
    model = dfm_em(prepare(observations, variables, "S0", None), 2)
    questions = [
        ("S0", Period.parse("2009Q4")),
        *((f"S{n}", Period(START + 239)) for n in range(5, 15)),
    ]
    ours = [each.value for each in outlook(model, observations, START + 239, questions).estimates]

    frame = pd.DataFrame(
        np.roll(panel, -1, axis=1), pd.period_range("1990-01", periods=240, freq="M")
    )
    reference = DynamicFactorMQ(
        frame.rename(columns=str), k_endog_monthly=14, factor_multiplicities=2, factor_orders=2
    ).fit(disp=False, maxiter=200)
    theirs = reference.predict(information_set="smoothed").to_numpy()[-1, [14, *range(4, 14)]]
    assert np.abs((ours - theirs) / np.nanstd(panel, axis=0)[[0, *range(5, 15)]]).max() < 0.1


def test_the_crps_is_its_integral():
    def gap(x):
        return (stats.norm.cdf(x, 1.0, 2.0) - (x >= -0.5)) ** 2

    expected = integrate.quad(gap, -30, 30, points=[-0.5])[0]
    assert scores.crps(np.array([1.5]), np.array([2.0])) == pytest.approx(expected)


def test_diebold_mariano_is_the_t_test_at_one_step_and_keeps_its_size_beyond():
    rng = np.random.default_rng(0)
    differences = rng.normal(0.2, size=50)
    assert scores.diebold_mariano(differences, 0) == pytest.approx(
        stats.ttest_1samp(differences, 0).pvalue
    )
    overlapping = rng.normal(size=(2000, 101))
    overlapping = overlapping[:, 1:] + 0.4 * overlapping[:, :-1]
    assert 0.03 < np.mean([scores.diebold_mariano(each, 2) < 0.05 for each in overlapping]) < 0.1


def test_the_prior_leaves_least_squares_when_loose_and_nothing_when_tight():
    factors = simulate()[0]
    with_prior = partial(dynamics.fit_var_with_prior, factors, 3, np.ones(2))
    assert_allclose(with_prior(1e4)[0], dynamics.fit_var(factors, 3)[0], atol=1e-6)
    assert_allclose(with_prior(1e-6)[0], 0, atol=1e-6)


def test_the_bridge_finds_a_part_of_the_target_that_no_factor_holds():
    panel = simulate(series=30, months=420, quarterly=0)[1]
    own = np.random.default_rng(1).normal(size=420)
    panel[:, 1] = own
    monthly = own + panel[:, 2:].mean(axis=1)
    panel[:, 0] = np.where(
        np.arange(420) % 3 == 2, np.convolve(monthly, [1, 2, 3, 2, 1])[:420], np.nan
    )
    hidden = panel.copy()
    hidden[300:, 0] = np.nan

    def error(**settings):
        model = fit(*as_series(panel[:300]), "S0", QUICK.model_copy(update=settings))
        standardised = model.standardised(as_series(hidden)[0], START + 419)
        rows = np.arange(302, 420, 3)
        means, _ = update(model, standardised).moments(0 * rows, rows)
        return scores.rmse(means * model.scale[0] + model.mean[0] - panel[rows, 0])

    assert error(bridge_weight=1, shrinkage=0) < 0.5 * error(target_equation=False)


def history_of(vintages, variables):
    def read(moment):
        known = [each for at, each in vintages.items() if at <= moment]
        return known[-1] if known else due_by(vintages[max(vintages)], variables, date(1900, 1, 1))

    return History(read, variables, variables[0], max(vintages))


def test_history_fills_in_from_the_next_true_vintage_and_stops_at_its_limit():
    panel = simulate()[1]
    first, variables = as_series(panel[:120])
    ends = month_end(START + 120), month_end(START + 180)
    history = history_of({ends[0]: first, ends[1]: as_series(panel + 1)[0]}, variables)
    assert history.at(ends[0]) is first
    # With delays of 30 days, a month's value is out at the end of the next month of 30 or 31.
    assert_allclose(history.at(month_end(START + 60))["S1"].values, panel[:60, 1])
    assert_allclose(history.at(month_end(START + 156))["S1"].values, panel[:156, 1] + 1)
    assert_allclose(history.first_figures(variables[:1], START + 116, START + 116), panel[116, 0])
    with pytest.raises(ValueError, match="beyond"):
        history.until(ends[0]).at(ends[1])


def test_unstable_dynamics_are_an_objection():
    observations, variables = as_series(simulate()[1])
    model = fit(observations, variables, "S0", QUICK)
    history = history_of({month_end(START + 180): observations}, variables)
    member = model.members[0]
    explosive = replace(
        member, system=replace(member.system, transition=5 * member.system.transition)
    )
    assert objection(model, None, history) is None
    assert "not stable" in objection(replace(model, members=(explosive,)), model, history)


CALLS = []


def doubled(values):
    CALLS.append(values)
    if not len(values):
        raise ModelError("nothing")
    return (2 * values).tobytes()


def test_the_workshop_does_each_task_once_and_distrusts_a_cut_file(tmp_path):
    tasks = [Task(doubled, (np.arange(n),)) for n in (3, 3, 4, 0)]
    *results, refusal = Workshop(folder=tmp_path / "work").run(tasks)
    assert (len(CALLS), str(refusal)) == (3, "nothing")
    cut = max((tmp_path / "work").iterdir(), key=lambda path: path.stat().st_size)
    cut.write_bytes(cut.read_bytes()[:-1])
    assert Workshop(folder=tmp_path / "work").run(tasks)[:3] == results
    assert len(CALLS) == 4
