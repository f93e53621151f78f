import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import AutoReg, DynamicFactorMQ

from model.backtesting.baselines import dfm_em
from model.backtesting.outcomes import ar1
from model.data.periods import Period
from model.nowcasting.forecast import forecast
from model.training.sample import build_sample
from tests.support.simulated import START, as_series, simulate


def test_the_ar1_is_statsmodels():
    values = simulate(rho=0.8, alpha=0.5)[1][:, 3] + 5
    ours = ar1(np.append(values, [np.nan] * 3), 1, len(values) + np.arange(3))
    assert_allclose(ours, AutoReg(values, 1).fit().forecast(3))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_dfm_em_agrees_with_statsmodels():
    panel = simulate(series=15, months=240, rho=0.7, alpha=0.4)[1]
    panel[-1, 5:] = panel[-1, 0] = panel[:30, 7] = np.nan
    observations, variables = as_series(panel)
    model = dfm_em(build_sample(observations, variables, "S0", None), 2)
    requested = [
        ("S0", Period.parse("2009Q4")),
        *((f"S{n}", Period(START + 239)) for n in range(5, 15)),
    ]
    ours = [each.value for each in forecast(model, observations, START + 239, requested).estimates]

    frame = pd.DataFrame(
        np.roll(panel, -1, axis=1), pd.period_range("1990-01", periods=240, freq="M")
    )
    reference = DynamicFactorMQ(
        frame.rename(columns=str), k_endog_monthly=14, factor_multiplicities=2, factor_orders=2
    ).fit(disp=False, maxiter=200)
    theirs = reference.predict(information_set="smoothed").to_numpy()[-1, [14, *range(4, 14)]]
    assert np.abs((ours - theirs) / np.nanstd(panel, axis=0)[[0, *range(5, 15)]]).max() < 0.1
