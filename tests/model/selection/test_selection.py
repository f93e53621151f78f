from dataclasses import replace

import numpy as np
import pytest

from model.backtesting.backtest import backtest
from model.data.history import month_end
from model.ensemble import artifact
from model.ensemble.spec import ModelSpec, SelectionSpec
from model.errors import ModelError, NumericalError
from model.selection import validation
from model.selection.gate import judge
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import TaskRunner
from tests.support.simulated import START, as_series, history_of, simulate

pytestmark = pytest.mark.slow

OBSERVATIONS, VARIABLES = as_series(simulate(months=177)[1])
HISTORY = history_of({month_end(START + 178): OBSERVATIONS}, VARIABLES)
POLICY = SelectionPolicy(
    ModelSpec(factors=2, input_lags=0, pretrain_epochs=20, epochs=5, max_iterations=1),
    SelectionSpec(years=5, hidden=((8,), (9,))),
    search=True,
)
FOLDS, FINAL = [2000, 2001, 2002, 2003, 2004], 2005
TRAIN, TRAINED = validation.train, {}


@pytest.fixture
def faults(monkeypatch):
    """What goes wrong in training, by the network's width and the year that it is to forecast."""
    faults = {}

    def train(observations, variables, target, spec, device):
        last = observations["S1"].dates[-1].item()
        fault = faults.get((spec.hidden[0], last.year + 1))
        if isinstance(fault, Exception):
            raise fault
        if (spec, last) not in TRAINED:
            TRAINED[spec, last] = TRAIN(observations, variables, target, spec, device)
        if fault is None:
            return TRAINED[spec, last]
        model = artifact.load(TRAINED[spec, last])
        (member,) = model.members
        (own,) = member.combinations
        member = replace(member, combinations=(replace(own, constants=own.constants + fault),))
        return artifact.dump(replace(model, members=(member,)))

    monkeypatch.setattr(validation, "train", train)
    return faults


def select():
    model = artifact.load(artifact.dump(select_model(HISTORY, POLICY, TaskRunner())))
    return model, judge(model, None, HISTORY)


@pytest.mark.parametrize("fault", [NumericalError("diverged"), np.linalg.LinAlgError(), np.nan])
def test_a_fold_that_diverges_counts_against_that_candidate_alone(faults, fault):
    clean = select()[0].validation
    faults[8, 2002] = fault
    model, verdict = select()
    hit, other = model.validation.candidates
    assert len(model.validation.errors) == len(clean.errors)
    assert (hit.diverged_folds, other.diverged_folds, model.folds.diverged) == ([2002], [], [2002])
    assert 0 < hit.weight < 0.75 * clean.candidates[0].weight
    assert (verdict.reason, "1 of 5 validation folds (2002)" in verdict.notes[0]) == (None, True)


@pytest.mark.parametrize("years", [FOLDS[:2], [FINAL]])
def test_a_candidate_that_diverges_often_or_at_last_is_left_out(faults, years):
    faults |= {(8, year): NumericalError("diverged") for year in years}
    model, verdict = select()
    assert [each.weight for each in model.validation.candidates] == [0, 1]
    assert (len(model.members), verdict.reason) == (1, None)


@pytest.mark.parametrize("years", [FOLDS[:2], FOLDS])
def test_many_diverged_folds_reject_the_model(faults, years):
    faults |= {(width, year): NumericalError("diverged") for width in (8, 9) for year in years}
    model, verdict = select()
    assert model.folds.diverged == years
    assert f"diverged in {len(years) / 5:.0%}" in verdict.reason


def test_a_fold_that_lacks_data_is_reported_as_skipped(faults):
    faults |= {(width, 2000): ModelError("too few values") for width in (8, 9)}
    model, verdict = select()
    assert (model.folds.years, model.folds.diverged, verdict.reason) == (FOLDS[1:], [], None)
    assert verdict.notes[0].endswith("skipped for lack of data (2000): too few values")


def test_a_backtest_goes_on_with_the_old_model_if_a_refit_diverges(faults):
    faults |= {(width, 2004): NumericalError("diverged") for width in (8, 9)}
    policy = replace(POLICY, selection=POLICY.selection.model_copy(update={"years": 0}))
    times = [month_end(START + 155), month_end(START + 167)]
    first, second = backtest(HISTORY.in_pseudo_real_time(), policy, times, 12, TaskRunner()).refits
    assert (second.model is first.model, second.rejected) == (True, "diverged")
