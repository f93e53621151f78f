import pytest
from numpy.testing import assert_allclose

from model.data.history import month_end
from tests.support.simulated import START, as_series, history_of, simulate


def test_history_fills_in_from_the_next_real_time_vintage_and_stops_at_its_limit():
    panel = simulate()[1]
    first, variables = as_series(panel[:120])
    ends = month_end(START + 120), month_end(START + 180)
    history = history_of({ends[0]: first, ends[1]: as_series(panel + 1)[0]}, variables)
    assert history.at(ends[0]) is first
    # With delays of 30 days, a month's value is out at the end of the next month of 30 or 31.
    assert_allclose(history.at(month_end(START + 60))["S1"].values, panel[:60, 1])
    assert_allclose(history.at(month_end(START + 156))["S1"].values, panel[:156, 1] + 1)
    assert_allclose(history.first_releases(variables[:1], START + 116, START + 116), panel[116, 0])
    with pytest.raises(ValueError, match="beyond"):
        history.until(ends[0]).at(ends[1])
