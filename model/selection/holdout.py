"""A test of the final fit, which no fold sees: hide the target's values, and estimate them.

The parameters were fitted to those values, so it finds a broken fit and does not measure accuracy.
"""

from dataclasses import dataclass, replace

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.history import History
from model.data.measurement import Panel
from model.data.periods import Period
from model.data.variables import Observations
from model.ensemble.fitted import FittedModel
from model.errors import NumericalError
from model.nowcasting.conditioning import last_month
from model.nowcasting.update import update
from model.scores import rmse
from model.training.sample import build_sample

HOLDOUT_MONTHS = 120


@dataclass(frozen=True)
class Holdout:
    """K values of the target, transformed but not standardised."""

    months: Ints  # (K,) the periods' last months
    outcomes: Floats  # (K,)
    mean: float  # of the whole sample
    spread: float  # the mean's RMSE here or, if these years were calmer, in the whole sample

    def only(self, places: Ints) -> "Holdout":
        return replace(self, months=self.months[places], outcomes=self.outcomes[places])


def holdout_of(model: FittedModel, history: History) -> Holdout:
    """The target's last ten years, less the outliers and crises that estimation leaves out."""
    sample = build_sample(history.latest, model.variables, model.target, str(Period(model.start)))
    values = sample.values[:, sample.target]
    rows = np.flatnonzero(~np.isnan(values) & sample.in_estimation)
    rows = rows[rows >= max(rows.max(initial=0) - HOLDOUT_MONTHS + 1, QUARTER_REACH)]
    mean, scale = float(sample.mean[sample.target]), float(sample.scale[sample.target])
    spread = scale * max(rmse(values[rows]) if len(rows) else 0.0, 1.0)
    return Holdout(sample.start + rows, values[rows] * scale + mean, mean, spread)


def holdout_errors(model: FittedModel, observations: Observations, holdout: Holdout) -> Floats:
    """The errors (K,) of two smoothings, each with every other value of the holdout hidden.

    The values between stay, because a sound model of a persistent target leans on its neighbours.
    Raises `NumericalError` unless the errors are finite.
    """
    errors = np.zeros(len(holdout.months))
    if len(errors) < 2:
        return errors
    column, rows = model.columns[model.target], holdout.months - model.start
    with np.errstate(over="ignore", invalid="ignore"):
        end = last_month(observations, holdout.months[-1], [])
        panel = model.standardised(observations, end).published
        panel[np.setdiff1d(np.arange(rows[0], len(panel)), rows), column] = np.nan  # the crises
        for half in (slice(0, None, 2), slice(1, None, 2)):
            hidden, series = panel.copy(), np.full(len(rows[half]), column)
            hidden[rows[half], column] = np.nan
            means, _ = update(model, Panel(hidden)).moments(series, rows[half])
            errors[half] = means * model.scale[column] + model.mean[column] - holdout.outcomes[half]
        if not np.isfinite(errors @ errors):
            raise NumericalError(f"its estimates of past values of {model.target} are not finite")
    return errors
