"""Projecting a partial month of series that are awkward in real ways."""

import numpy as np
import pytest

from model.data.measurement import measured_panel
from model.data.periods import Frequency
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, Variable

DAYS = np.arange("2000-01-03", "2015-04-10", dtype="M8[D]")
DAYS = DAYS[np.is_busday(DAYS)]
START, APRIL = 360, 543


def measurement(values, transform, aggregation):
    variable = Variable("X", Frequency.MONTHLY, transform, Unit.LEVEL, aggregation=aggregation)
    panel = measured_panel({"X": Levels(DAYS, values)}, [variable], START, APRIL, project=True)
    return panel.measurements[-1, 0]


@pytest.mark.parametrize("factor", [0, 10, 1000])
@pytest.mark.parametrize("day", ["2010-02-10", "2015-02-10"])
def test_a_mistake_in_an_earlier_month_does_not_reach_this_one(day, factor):
    values = 100 * np.exp(np.random.default_rng(0).normal(0, 0.002, len(DAYS)).cumsum())
    mistaken = np.where(np.datetime64(day) == DAYS, factor * values, values)
    clean, spoilt = (measurement(x, Transform.LOG_DIFF, "mean") for x in (values, mistaken))
    assert spoilt == pytest.approx(clean, abs=0.01)  # about one month's standard deviation


@pytest.mark.parametrize("earlier_moves", [[], ["2004-06-29", "2008-10-28"]])
@pytest.mark.parametrize("transform", [Transform.DIFF, Transform.LEVEL])
def test_a_policy_rates_move_counts_though_no_earlier_month_had_one_so_soon(
    transform, earlier_moves
):
    moves = np.array([*earlier_moves, "2015-04-03"], dtype="M8[D]")
    rate = 0.25 + 0.5 * np.isin(DAYS, moves).cumsum()
    expected = 0.5 if transform is Transform.DIFF else rate[-1]
    assert measurement(rate, transform, "last") == pytest.approx(expected)
