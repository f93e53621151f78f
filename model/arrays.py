"""Array types, and the few operations on monthly arrays that every part of the model shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

# Mariano and Murasawa (2003): a quarter's growth is this weighted sum of five months' growth.
QUARTER_WEIGHTS = np.array([1.0, 2.0, 3.0, 2.0, 1.0])
QUARTER_REACH = len(QUARTER_WEIGHTS) - 1
# The weights, latest month first, of the change in a stock and of a single month's value.
THREE_MONTHS = np.array([1.0, 1.0, 1.0, 0.0, 0.0])
LAST_MONTH = np.array([1.0, 0.0, 0.0, 0.0, 0.0])

# Once it has freed a block this large, glibc stops handing smaller ones back to the system. Else
# every temporary the size of a panel is paged in afresh, which is a fifth of an update's time.
np.empty(30 << 20, dtype=np.uint8)


def lagged(values: Floats, lag: int, fill: float = np.nan) -> Floats:
    """Row t of the result is row t - lag of `values`. A negative lag looks ahead."""
    shifted = np.empty_like(values)
    kept = max(len(values) - abs(lag), 0)
    if lag >= 0:
        shifted[:lag], shifted[lag:] = fill, values[:kept]
    else:
        shifted[:kept], shifted[kept:] = values[-lag:], fill
    return shifted


def quarter_sum(monthly: Floats, fill: float = np.nan, weights: Floats = QUARTER_WEIGHTS) -> Floats:
    """The weighted sum that ends at each row, with `fill` for the months before the first."""
    terms = [weight * lagged(monthly, lag, fill) for lag, weight in enumerate(weights)]
    return np.asarray(np.sum(terms, axis=0))


def observed_mean(values: Floats) -> Floats:
    """The mean over the first axis of the values that are not missing; zero where all are."""
    seen = ~np.isnan(values)
    return np.asarray(np.where(seen, values, 0.0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1))


def add_up(groups: Ints, terms: Floats, size: int) -> Floats:
    """The sum of the terms in each of `size` groups."""
    return np.asarray(np.bincount(groups, terms, size), dtype=np.float64)


def pairs_within(groups: Ints) -> tuple[Ints, Ints]:
    """Every ordered pair of places that are in the same group, each place with itself too."""
    order = np.argsort(groups, kind="stable")
    ranked = groups[order]
    starts = ranked.searchsorted(ranked)
    counts = ranked.searchsorted(ranked, side="right") - starts
    left = np.repeat(np.arange(len(groups)), counts)
    return order[left], order[np.arange(len(left)) + (starts + counts - counts.cumsum())[left]]


def student_weights(squares: Floats) -> Floats:
    """What errors count for under Student's t with 4 degrees of freedom, given (e / σ)²."""
    return 1 / (1 + squares / 4)


def distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, for small numbers that are not negative. It needs no sort."""
    is_used = np.bincount(numbers) > 0
    return np.flatnonzero(is_used), (is_used.cumsum() - 1)[numbers]
