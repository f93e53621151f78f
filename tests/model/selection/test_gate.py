from dataclasses import replace

import numpy as np
import pytest

from model.data.history import month_end
from model.ensemble.fitted import Validation
from model.selection.gate import Incumbent, judge
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, history_of, simulate

PANEL = simulate()[1]
OBSERVATIONS, VARIABLES = as_series(PANEL)
HISTORY = history_of({month_end(START + 180): OBSERVATIONS}, VARIABLES)


@pytest.fixture(scope="module")
def model():
    return fit(OBSERVATIONS, VARIABLES, "S0", QUICK)


def validated(model, periods=20, error=0.1):
    errors = [(START + 3 * n, START + 3 * n, error, 1 / periods) for n in range(periods)]
    return replace(model, validation=Validation("1990-01", "1994-12", 0.5, 1, 1.6, [], errors))


def with_slopes_times(model, factor):
    def scaled(own):
        slopes = {name: factor * getattr(own, name) for name in ("on_factors", "on_inputs")}
        return (replace(own, **slopes),)

    members = [replace(each, combinations=scaled(*each.combinations)) for each in model.members]
    return replace(model, members=tuple(members))


def against(candidate, active, **options):
    return judge(candidate, Incumbent(active, OBSERVATIONS), HISTORY, **options)


def test_unstable_dynamics_are_rejected(model):
    member = model.members[0]
    explosive = replace(
        member, system=replace(member.system, transition=5 * member.system.transition)
    )
    assert judge(model, None, HISTORY).reason is None
    assert "not stable" in against(replace(model, members=(explosive,)), model, force=True).reason


@pytest.mark.parametrize("factor", [-1, 4, 1e6])
def test_a_final_fit_that_is_worse_than_a_constant_is_rejected(model, factor):
    broken = with_slopes_times(model, factor)
    assert "times a constant's" in judge(broken, None, HISTORY).reason
    forced = judge(broken, None, HISTORY, force=True)
    assert (forced.reason, "by force, though its final fit" in forced.notes[0]) == (None, True)


def test_a_useless_final_fit_is_rejected_though_its_folds_were_good(model):
    active = validated(model)
    assert (against(active, active).reason, against(active, active).notes) == (None, [])
    assert "final fit's RMSE" in against(with_slopes_times(active, 0), active).reason


def test_a_looser_final_fit_passes_if_it_is_as_good_as_its_folds(model):
    active = validated(model, error=float(model.scale[0]))
    assert against(with_slopes_times(active, 0), active).reason is None


@pytest.mark.parametrize("kind", ["noise", "wandering", "calm of late", "crisis"])
def test_a_sound_model_of_a_hard_monthly_target_passes(kind):
    panel, noise = PANEL.copy(), np.random.default_rng(0).normal(size=len(PANEL))
    if kind == "crisis":
        panel[170:172] *= 30
    else:
        calm = np.where(np.arange(len(panel)) < 55, panel[:, 2], 0.01 * noise)
        panel[:, 1] = {"noise": noise, "wandering": noise.cumsum(), "calm of late": calm}[kind]
    observations, variables = as_series(panel)
    history = history_of({month_end(START + 180): observations}, variables[1:] + variables[:1])
    verdict = judge(fit(observations, variables, "S1", QUICK), None, history)
    assert (verdict.reason, verdict.notes) == (None, [])


def test_each_skipped_comparison_is_said(model):
    good = validated(model)
    for verdict, why in [
        (against(model, good), "this one is not validated"),
        (against(good, model), "that one is not validated"),
        (against(model, model), "neither is validated"),
        (against(good, replace(good, target="S1")), "that one's target is S1"),
        (against(good, validated(model, periods=3)), "it takes 8 periods, and there are 3"),
        (against(good, good, force=True), "it was forced"),
    ]:
        (note,) = verdict.notes
        assert (verdict.reason, "not compared" in note, note.endswith(why)) == (None, True, True)
