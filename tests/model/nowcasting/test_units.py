"""Every unit against simulation from the state space, and against arithmetic on the levels."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from model.data.periods import Frequency, Period, Year
from model.data.transforms import ANY_SERIES, Transform, Unit, units_for
from model.data.variables import Levels
from model.ensemble.fitted import Validation
from model.errors import ModelError
from model.nowcasting.calendar import calendar
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.distribution import probability
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import estimates
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, simulate
from tests.support.systems import joint_covariance

MONTHS, KNOWN = 96, 87  # to December 1997, and to March
NOW = START + KNOWN
TRANSFORMS = [Transform.LOG_DIFF, *list(Transform)[:7]]


def to_levels(transform, y):
    """Along the first axis, by cumulative sums."""
    match transform:
        case Transform.LEVEL:
            return y
        case Transform.LOG:
            return np.exp(y)
        case Transform.DIFF:
            return 100 + y.cumsum(axis=0)
        case Transform.DIFF2:
            return 100 + y.cumsum(axis=0).cumsum(axis=0)
        case Transform.LOG_DIFF:
            return 100 * np.exp(y.cumsum(axis=0))
        case Transform.LOG_DIFF2:
            return 100 * np.exp(y.cumsum(axis=0).cumsum(axis=0))
        case _:
            return 100 * (1 + y.cumsum(axis=0)).cumprod(axis=0)


def in_unit(levels, unit, period, step):
    per_year, last = 12 // step, (period.month - START) // step
    if isinstance(period, Year):
        now, before = (
            levels[x + 1 - per_year : x + 1].mean(axis=0) for x in (last, last - per_year)
        )
        per_year = 1
    else:
        now, before = levels[last], levels[last - (per_year if unit is Unit.YEAR_ON_YEAR else 1)]
    power = per_year if unit is Unit.ANNUAL_RATE else 1
    return {Unit.LEVEL: now, Unit.CHANGE: now - before}.get(
        unit, 100 * ((now / before) ** power - 1)
    )


@pytest.fixture(scope="module")
def economy():
    """The transformed panel, its levels and their descriptions."""
    panel = simulate(series=8, months=MONTHS, rho=0.7, alpha=0.4)[1]
    panel *= np.array([0.003, 1, 0.3, 0.02, 0.01, 0.003, 0.0005, 0.0005]) / np.nanstd(panel, axis=0)
    panel[:, [1, 4]] += 50, 4
    levels = np.full(panel.shape, np.nan)
    for column, transform in enumerate(TRANSFORMS):
        seen = ~np.isnan(panel[:, column])
        levels[seen, column] = to_levels(transform, panel[seen, column])
    variables = [
        replace(each, transform=transform, unit=units_for(transform, each.frequency)[0])
        for each, transform in zip(as_series(levels)[1], TRANSFORMS, strict=True)
    ]
    return panel, levels, variables


def vintage(levels, months):
    return as_series(levels[:months])[0]


@pytest.fixture(scope="module")
def plain(economy):
    """A model that is its state space and no more, so that simulating that gives the truth."""
    _, levels, variables = economy
    spec = QUICK.model_copy(update={"factors": (2,), "target_equation": False})
    return replace(fit(vintage(levels, KNOWN), variables, "S0", spec), widens_bands=False)


@pytest.fixture(scope="module")
def futures(economy, plain):
    """Each series' levels in 40,000 draws of the last nine months, given the data."""
    (member,), state = plain.members, Conditioned(plain, vintage(economy[1], KNOWN), START + 95)
    values = (state.panel.values - member.intercept).ravel()
    seen, ahead = np.flatnonzero(~np.isnan(values)), np.arange(8 * KNOWN, 8 * MONTHS)
    joint = joint_covariance(member.system, MONTHS)
    gain = np.linalg.solve(joint[np.ix_(seen, seen)], joint[np.ix_(seen, ahead)]).T
    scales = np.repeat(state.posterior.volatilities[0, KNOWN:], 8)
    spread = np.outer(scales, scales) * (
        joint[np.ix_(ahead, ahead)] - gain @ joint[np.ix_(seen, ahead)]
    )
    draws = np.random.default_rng(0).multivariate_normal(gain @ values[seen], spread, 40_000)
    draws = (draws.reshape(-1, 9, 8) + member.intercept) * plain.scale + plain.mean
    found = []
    for column, transform in enumerate(TRANSFORMS):
        y = np.vstack([np.tile(economy[0][:KNOWN, [column]], 40_000), draws[:, :, column].T])
        found.append(to_levels(transform, y[2::3] if column == 0 else y))
    return found


@pytest.mark.parametrize("column", range(8))
def test_the_bands_are_those_of_simulation(economy, plain, futures, column):
    variable = plain.variables[column]
    for unit in ANY_SERIES:
        state = Conditioned(plain, vintage(economy[1], KNOWN), START + 95, {variable.id: unit})
        for period in (Period.containing(NOW + 4, variable.frequency), Year(1997)):
            (found,) = estimates(state, NOW, [(variable.id, period)])
            drawn = in_unit(futures[column], unit, period, variable.frequency.months)
            ours = [found.lower_90, found.lower_68, found.value, found.upper_68, found.upper_90]
            assert_allclose(
                ours, np.quantile(drawn, [0.05, 0.16, 0.5, 0.84, 0.95]), atol=0.05 * drawn.std()
            )


@pytest.mark.parametrize("length", [1, 2, 3])
def test_the_probabilities_are_those_of_simulation(economy, plain, futures, length):
    quarters = [Period.parse("1997Q4") + -back for back in range(length)]
    for unit, limit in ((Unit.ANNUAL_RATE, 0.0), (Unit.YEAR_ON_YEAR, 0.3)):
        state = Conditioned(plain, vintage(economy[1], KNOWN), START + 95, {"S0": unit})
        drawn = np.array([in_unit(futures[0], unit, each, 3) for each in quarters])
        found = [probability(state, "S0", quarters, **{side: limit}) for side in ("below", "above")]
        assert_allclose(
            found,
            [(drawn < limit).all(axis=0).mean(), (drawn > limit).all(axis=0).mean()],
            atol=0.01,
        )


def test_a_probability_agrees_with_the_calibrated_bands(economy, plain):
    model = replace(plain, validation=Validation("1990-01", "1994-12", 0.5, 0.7, 2.4, [], []))
    for unit, period in ((Unit.ANNUAL_RATE, Period.parse("1997Q2")), (Unit.PERCENT, Year(1997))):
        state = Conditioned(model, vintage(economy[1], KNOWN), START + 95, {"S0": unit})
        (x,) = estimates(state, NOW, [("S0", period)])
        limits = (x.lower_90, x.lower_68, x.value, x.upper_68, x.upper_90)
        found = [probability(state, "S0", [period], below=each) for each in limits]
        assert_allclose(found, [0.05, 0.16, 0.5, 0.84, 0.95], atol=1e-6)


@pytest.mark.parametrize("unit", ANY_SERIES)
def test_once_it_is_out_it_is_arithmetic(economy, plain, unit):
    levels = economy[1]
    for variable, own in zip(plain.variables, levels.T, strict=True):
        state = Conditioned(plain, vintage(levels, MONTHS), 0, {variable.id: unit})
        for period in (Period.containing(NOW, variable.frequency), Year(1997)):
            (found,) = estimates(state, START + MONTHS, [(variable.id, period)])
            expected = in_unit(own[~np.isnan(own)], unit, period, variable.frequency.months)
            assert (found.kind, found.std, found.value) == ("actual", 0, pytest.approx(expected))


@pytest.fixture(scope="module")
def ensemble(economy):
    return fit(vintage(economy[1], KNOWN), economy[2], "S0", QUICK)


@pytest.mark.parametrize("column", [0, 2, 5, 6])
@pytest.mark.parametrize("revised", [False, True])
def test_news_adds_up_in_every_unit(economy, plain, ensemble, column, revised):
    variable, levels = ensemble.variables[column], economy[1].copy()
    old = vintage(levels, KNOWN)
    levels[80:] *= 1 + 1e-3 * revised
    for unit in ANY_SERIES:
        units = {"S5": Unit.CHANGE, "S4": Unit.CHANGE, variable.id: unit}
        sides = (
            Conditioned(ensemble, old, 0, units),
            Conditioned(plain if revised else ensemble, vintage(levels, KNOWN + 2), 0, units),
        )
        for period in (Period.containing(NOW + 1, variable.frequency), Year(1997), Year(1996)):
            found = explain(*sides, variable.id, period, NOW)
            ends = [estimates(each, NOW, [(variable.id, period)])[0].value for each in sides]
            total = sum(x.impact for x in (*found.news, *found.revisions)) + found.reweighting
            assert_allclose([found.old, found.new], ends, atol=1e-9)
            assert total + found.reestimation == pytest.approx(ends[1] - ends[0], abs=1e-8)
            assert bool(found.revisions) == revised
    (item,) = (x for x in found.news if (x.series_id, x.period.month) == ("S4", NOW))
    assert (item.unit, item.actual) == (
        Unit.CHANGE,
        pytest.approx(np.diff(levels[:, 4])[KNOWN - 1]),
    )


def test_the_calendar_is_in_each_series_unit(economy, ensemble):
    known, quarter = vintage(economy[1], KNOWN), Period.parse("1997Q3")
    units = {"S5": Unit.CHANGE, "S0": Unit.YEAR_ON_YEAR}
    state = Conditioned(ensemble, known, 0, units)
    (item,) = (x for x in calendar(state, NOW, "S0", quarter) if x.series_id == "S5")
    assert item.expected == pytest.approx(item.expected_level - known["S5"].values[-1])
    moves = []
    for surprise in (-0.01, 0.01):
        posted = Levels(
            np.append(known["S5"].dates, np.datetime64("1997-04-01")),
            np.append(known["S5"].values, item.expected_level + surprise),
        )
        moves.append(
            explain(
                state, Conditioned(ensemble, {**known, "S5": posted}, 0, units), "S0", quarter, NOW
            ).new
        )
    assert (moves[1] - moves[0]) / 0.02 == pytest.approx(item.weight, rel=1e-3)


def test_a_level_that_is_not_positive_has_no_growth_rate(economy, plain):
    known = vintage(economy[1], KNOWN)
    known["S1"] = Levels(known["S1"].dates, known["S1"].values - 100)
    with pytest.raises(ModelError, match="S1 has no growth rate"):
        estimates(
            Conditioned(plain, known, 0, {"S1": Unit.PERCENT}),
            NOW,
            [("S1", Period(NOW, Frequency.MONTHLY))],
        )
