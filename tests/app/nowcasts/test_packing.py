"""Estimates come back from their packed form, whatever their size and shape."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.nowcasts.packing import pack, unpack
from model.data.periods import Frequency, Period
from model.data.transforms import Transform, units_for
from model.data.variables import Variable
from model.ensemble.fitted import Z68, Z90
from model.nowcasting.forecast import Estimate, Kind

KINDS = (Kind.ACTUAL, Kind.BACKCAST, Kind.NOWCAST, Kind.FORECAST)


def variable(name, transform):
    return Variable(name, Frequency.MONTHLY, transform, units_for(transform, Frequency.MONTHLY)[0])


def estimate(of, step, mean, deviation, outer=Z90):
    reach = np.array([0, -1, 1, -Z68, Z68, -outer, outer]) * bool(step)
    value, low, high, *bands = of.display(mean + deviation * reach).tolist()
    return Estimate(of.id, Period(550 + step), KINDS[step], value, (high - low) / 2, *bands)


@given(
    st.sampled_from(Transform),
    st.floats(-1e9, 1e9) | st.floats(-3, 3),
    st.floats(0, 1e9) | st.floats(0, 1),
    st.sampled_from([Z90, 2.1]),
)
def test_values_and_the_target_are_exact_and_the_rest_nearly(transform, mean, deviation, outer):
    variables = [variable(name, transform) for name in ("GDP", 'S&P "500"\n')]
    found = [estimate(x, step, mean, deviation, outer) for x in variables for step in range(4)]
    packed = pack(found, variables, "GDP")
    stored = [each for x in variables for each in unpack(packed, x.id)]
    for one, other in zip(stored, found, strict=True):
        name, period, kind, value, *spread = vars(other).values()
        assert one[:4] == (str(period), variables[0].unit, kind, value)
        assert one[4:] == pytest.approx(spread, abs=0 if name == "GDP" else 1e-10, rel=0)
    assert unpack(packed, "GDP", ["2015-12"]) == [stored[1]]
    assert unpack(packed, "other") == []


@pytest.mark.parametrize("transform", [Transform.LEVEL, Transform.LOG, Transform.LOG_DIFF])
def test_a_hundred_series_take_under_six_kilobytes(transform):
    rng, like = np.random.default_rng(0), variable("", transform)
    variables = [replace(like, id=f"SERIES{number}") for number in range(100)]
    found = [estimate(x, step, *rng.uniform(0, 0.1, 2)) for x in variables for step in range(4)]
    assert len(pack(found, variables, "SERIES0")) < 6000
