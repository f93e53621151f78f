import pytest

from app.accuracy import backtests
from app.registry.spec import Spec
from model.data.periods import Period
from model.ensemble import artifact
from model.selection import validation
from model.tasks import TaskRunner
from tests.support.api import QUICK_SPEC, get, refusal, work
from tests.support.databases import database_for_test

SPEC = {
    **QUICK_SPEC,
    "blocks": {"labour": ["Labor"], "homes": ["HOUST", "PERMIT"]},
    "model": {"factors": 2, "seeds": 1, "pretrain_epochs": 20, "epochs": 10, "max_iterations": 1},
    "selection": {**QUICK_SPEC["selection"], "years": 1},
}
NAMES = (None, None, "homes", "labour")


@pytest.fixture
def database_url(request):
    return database_for_test(request, "sqlite")


@pytest.fixture
def fits(monkeypatch, uncached_training):
    """The blocks of every member that is trained, in a fold or to serve."""
    found, train = [], validation.train

    def recorded(*arguments):
        stored = train(*arguments)
        found.extend(member.blocks for member in artifact.load(stored).members)
        return stored

    monkeypatch.setattr(validation, "train", recorded)
    return found


def test_a_search_and_its_folds_have_the_blocks_and_the_factors_are_named(
    client, sessions, june, fits
):
    assert client.post("/models", json={"spec": SPEC, "search": True, "force": True}).is_success
    work(sessions)
    assert (len(fits) > 1, set(fits)) == (True, {NAMES})
    model = get(client, "/models/1")
    assert (model["spec"]["blocks"], "blocks" in model["spec"]["model"]) == (SPEC["blocks"], False)
    assert len(model["training"]["log_likelihoods"]) == len(model["members"])
    factors = get(client, "/factors")["factors"]
    assert tuple(each["block"] for each in factors) == NAMES
    homes, labour = ([x for x in each["loadings"] if x["loading"]] for each in factors[2:])
    assert {each["series_id"] for each in homes} == {"HOUST", "PERMIT"}
    assert {each["group"] for each in labour} == {"Labor"}


def test_a_backtest_has_them(sessions, june, fits):
    month = Period.parse("2016-03").month
    plan = backtests.Plan(Spec.model_validate(SPEC), month, month, search=False)
    backtests.run(sessions, plan, "cpu", TaskRunner())
    assert set(fits) == {NAMES}


def test_blocks_that_cannot_work_are_refused(client, june):
    def reason(**spec):
        return refusal(client.post("/models", json={"spec": QUICK_SPEC | spec}), 422)

    misspelt = reason(blocks={"a": ["labour"]})
    assert "blocks.a: unknown group or series 'labour' (did you mean 'Labor" in misspelt
    assert "'PAYEM' (did you mean 'PAYEMS'" in reason(blocks={"a": ["UNRATE", "PAYEM"]})
    assert "'Prices' is stored, but this spec does not model it" in reason(blocks={"a": ["Prices"]})
    assert "has only PAYEMS" in reason(blocks={"a": ["PAYEMS"]})
    assert "blocks.a" in reason(blocks={"a": []})
    twice = {"a": ["HOUST", "PERMIT"], "b": ["PERMIT", "HOUST"]}
    assert "same series as blocks.a" in reason(blocks=twice)
    assert "table of their own" in reason(model={"blocks": [["a", ["HOUST", "PERMIT"]]]})
