import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from model.data.panel import build_panel
from model.data.periods import Frequency, Period
from model.data.transforms import FRED_MD_CODES, Transform, Unit, displayed
from model.data.variables import Levels, Variable
from model.errors import ModelError

IN_PANDAS = {
    "level": lambda x, year: x,
    "diff": lambda x, year: x.diff(),
    "diff2": lambda x, year: x.diff().diff(),
    "log": lambda x, year: np.log(x),
    "log_diff": lambda x, year: np.log(x).diff(),
    "log_diff2": lambda x, year: np.log(x).diff().diff(),
    "growth_diff": lambda x, year: (x / x.shift()).diff(),
    "diff_annual_diff": lambda x, year: x.diff(year).diff(),
    "log_diff_annual_diff": lambda x, year: np.log(x).diff(year).diff(),
}


@pytest.mark.parametrize("frequency", Frequency)
@pytest.mark.parametrize("transform", Transform)
def test_transforms_agree_with_pandas(transform, frequency):
    step = frequency.months
    dates = pd.date_range("2000-01-01", periods=40, freq=f"{step}MS")
    levels = pd.Series(np.random.default_rng(0).uniform(1, 2, 40), dates)
    levels.iloc[30] = np.nan
    known = levels.dropna()
    observations = {"X": Levels(known.index.to_numpy().astype("datetime64[D]"), known.to_numpy())}
    start = Period.parse("2001-07").month
    end = start - 18 + 40 * step - 1

    panel = build_panel(observations, [Variable("X", frequency, transform, Unit.LEVEL)], start, end)

    expected = IN_PANDAS[transform](levels, 12 // step)["2001-07":].to_numpy().copy()
    if frequency is Frequency.QUARTERLY:
        expected[0] = np.nan  # its five months begin before the grid
    assert_allclose(panel[step - 1 :: step, 0], expected, atol=1e-12)
    assert np.count_nonzero(~np.isnan(panel)) == np.count_nonzero(~np.isnan(expected))


def test_fred_md_codes():
    assert list(FRED_MD_CODES.items()) == list(enumerate(list(IN_PANDAS)[:7], start=1))


def test_gdp_is_shown_at_a_compound_annual_rate():
    growth = np.log([16575.1 / 16525.0])  # the BEA printed 1.2 for 2016Q2
    shown = displayed(growth, Transform.LOG_DIFF, Unit.ANNUAL_RATE, Frequency.QUARTERLY)
    assert shown[0] == pytest.approx(100 * ((16575.1 / 16525.0) ** 4 - 1))
    assert round(shown[0], 1) == 1.2


@pytest.mark.parametrize("text", ["2016Q3", "1959Q1", "2016-07", "1969-12", "2020-02"])
def test_periods_agree_with_pandas(text):
    ours, theirs = Period.parse(text), pd.Period(text)
    assert (str(ours), str(ours + 5)) == (text, str(theirs + 5))
    assert (ours.first_day, ours.last_day) == (theirs.start_time.date(), theirs.end_time.date())


@pytest.mark.parametrize("text", ["2016Q5", "2016-13", "2016", "", "0000-01"])
def test_bad_periods_are_refused(text):
    with pytest.raises(ModelError, match="is not a period"):
        Period.parse(text)
