"""From a series' levels to something stationary, and from that to the unit that people read."""

from enum import StrEnum

import numpy as np

from model.arrays import Floats, lagged
from model.data.periods import Frequency

_MAX_EXPONENT = 300.0


class Transform(StrEnum):
    LEVEL = "level"
    DIFF = "diff"
    DIFF2 = "diff2"
    LOG = "log"
    LOG_DIFF = "log_diff"
    LOG_DIFF2 = "log_diff2"
    GROWTH_DIFF = "growth_diff"
    DIFF_ANNUAL_DIFF = "diff_annual_diff"
    LOG_DIFF_ANNUAL_DIFF = "log_diff_annual_diff"

    @property
    def takes_logs(self) -> bool:
        return self.value.startswith("log")


FRED_MD_CODES = dict(enumerate(list(Transform)[:7], start=1))


class Unit(StrEnum):
    LEVEL = "level"
    CHANGE = "change"
    SECOND_DIFFERENCE = "second difference"
    PERCENT = "percent"
    ANNUAL_RATE = "percent, annual rate"
    GROWTH_POINTS = "change in growth, percentage points"
    YEAR_ON_YEAR = "percent, year on year"


ANY_SERIES = (Unit.LEVEL, Unit.CHANGE, Unit.PERCENT, Unit.ANNUAL_RATE, Unit.YEAR_ON_YEAR)
SHORT_NAMES = {each.name.lower(): each for each in ANY_SERIES}


def parse_unit(text: str) -> Unit:
    """By its label, or its short name like annual_rate."""
    word = text.strip().lower()
    if word not in (*SHORT_NAMES, *Unit):
        raise ValueError(f"{text!r} is not a unit; the units are {', '.join(SHORT_NAMES)}")
    return SHORT_NAMES.get(word) or Unit(word)


def units_for(transform: Transform, frequency: Frequency) -> tuple[Unit, ...]:
    """The units that follow from a transformed value alone, the usual one first."""
    match transform:
        case Transform.LEVEL | Transform.LOG:
            return (Unit.LEVEL,)
        case Transform.DIFF:
            return (Unit.CHANGE,)
        case Transform.DIFF2 | Transform.DIFF_ANNUAL_DIFF:
            return (Unit.SECOND_DIFFERENCE,)
        case Transform.LOG_DIFF if frequency is Frequency.QUARTERLY:
            return (Unit.ANNUAL_RATE, Unit.PERCENT)
        case Transform.LOG_DIFF:
            return (Unit.PERCENT, Unit.ANNUAL_RATE)
        case _:
            return (Unit.GROWTH_POINTS,)


def stationary(levels: Floats, transform: Transform, frequency: Frequency) -> Floats:
    """Transform levels on a monthly grid, (T,) or (T, n), to stationary values of that shape.

        level   x        log         ln x        growth_diff            Δ(x_t / x_t-1)
        diff    Δx       log_diff    Δ ln x      diff_annual_diff       Δ Δ_year x
        diff2   Δ²x      log_diff2   Δ² ln x     log_diff_annual_diff   Δ Δ_year ln x

    Differences and lags span one period of `frequency`. All but the two annual ones are FRED-MD's
    codes, from McCracken and Ng (2016). What has no finite result is missing.
    """

    def diff(values: Floats, months: int = frequency.months) -> Floats:
        return values - lagged(values, months)

    with np.errstate(all="ignore"):
        x = np.log(levels) if transform.takes_logs else levels
        match transform:
            case Transform.DIFF | Transform.LOG_DIFF:
                x = diff(x)
            case Transform.DIFF2 | Transform.LOG_DIFF2:
                x = diff(diff(x))
            case Transform.DIFF_ANNUAL_DIFF | Transform.LOG_DIFF_ANNUAL_DIFF:
                x = diff(diff(x, 12))
            case Transform.GROWTH_DIFF:
                x = diff(x / lagged(x, frequency.months))
    return np.where(np.isinf(x), np.nan, x)


def lags_read(transform: Transform, frequency: Frequency) -> tuple[int, ...]:
    """Return the earlier periods whose levels a transform reads."""
    year = 12 // frequency.months
    match transform:
        case Transform.LEVEL | Transform.LOG:
            return ()
        case Transform.DIFF | Transform.LOG_DIFF:
            return (1,)
        case Transform.DIFF_ANNUAL_DIFF | Transform.LOG_DIFF_ANNUAL_DIFF:
            return (1, year, year + 1)
        case _:
            return (1, 2)


def displayed(values: Floats, transform: Transform, unit: Unit, frequency: Frequency) -> Floats:
    """Transformed values in a display unit. The map is increasing, so it carries bands too."""
    match unit:
        case Unit.PERCENT | Unit.ANNUAL_RATE:
            periods = 12 // frequency.months if unit is Unit.ANNUAL_RATE else 1
            return 100 * np.expm1(np.minimum(periods * values, _MAX_EXPONENT))
        case Unit.GROWTH_POINTS:
            return 100 * values
        case Unit.LEVEL if transform is Transform.LOG:
            return np.exp(np.minimum(values, _MAX_EXPONENT))
        case _:
            return values
