"""Nothing of a one-off or of its rebound reaches the model, in any published form."""

import numpy as np
import pytest

from model.data.one_offs import without_one_offs
from model.data.panel import build_panel
from model.data.periods import Frequency, Period
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, PublishedAs, Variable

DATES = np.arange("2010-01", "2016-01", dtype="M8[M]").astype("M8[D]")
LEVELS = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.01, len(DATES)).cumsum())


def totals(levels):
    return levels.reshape(-1, 12).cumsum(axis=1).ravel()


def growth(levels, lag):
    return 100 * (levels[lag:] / levels[:-lag] - 1)


FORMS = {
    "level": ({}, lambda levels: levels),
    "percent": ({"published_as": PublishedAs.PERCENT}, lambda levels: growth(levels, 1)),
    "annual": ({"published_as": PublishedAs.YEAR_ON_YEAR}, lambda levels: growth(levels, 12)),
    "total": ({"year_to_date": True}, totals),
    "joint": ({"january_with_february": True}, lambda levels: levels),
}


@pytest.mark.parametrize("month", ["2013-01", "2013-06", "2013-12"])
@pytest.mark.parametrize("form", FORMS)
def test_what_the_model_sees_is_the_same_as_with_no_strike(form, month):
    fields, publish = FORMS[form]
    variable = Variable(
        id="A",
        frequency=Frequency.MONTHLY,
        transform=Transform.LOG_DIFF,
        unit=Unit.PERCENT,
        **fields,
    )
    day = np.array([month], dtype="M8[D]")
    first, last = (Period.parse(text).month for text in ("2011-06", "2015-12"))

    def panel(levels, *, set_aside):
        values = publish(levels)
        published = Levels(DATES[-len(values) :], values)
        published = without_one_offs(variable, published, day) if set_aside else published
        return build_panel({"A": published}, [variable], first, last)

    struck = np.where(day == DATES, LEVELS / 2, LEVELS)
    assert np.nanmax(abs(panel(struck, set_aside=False))) > 10 * np.nanmax(
        abs(panel(struck, set_aside=True))
    )
    np.testing.assert_allclose(
        panel(struck, set_aside=True), panel(LEVELS, set_aside=True), atol=1e-9
    )
    assert np.isnan(panel(struck, set_aside=True)).sum() <= 4
