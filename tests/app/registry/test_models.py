from datetime import UTC, datetime, timedelta

import pytest

from app import times
from app.errors import InvalidError
from app.nowcasts.publishing import publish_pending
from app.registry.spec import PRESETS, load_spec
from app.registry.tables import Model
from tests.support.api import QUICK_SPEC, get, post, refusal, work

GDP = "/nowcast/GDPC1"


def train(client, sessions, **body):
    response = client.post("/models", json=body)
    assert (response.status_code, response.json()["status"]) == (202, "queued")
    assert work(sessions)
    publish_pending(sessions)
    return get(client, response.headers["location"])


def test_a_requested_model_takes_over_with_the_active_spec(client, sessions, july):
    model = train(client, sessions)
    assert (model["status"], model["active"], model["spec"]) == ("ready", True, QUICK_SPEC)
    assert (model["as_of"], model["position"]) == ("2016-07-29T23:59:59Z", 2)
    assert [member["factors"] for member in model["members"]] == [2, 3]
    assert get(client, GDP)["model_id"] == 2
    assert get(client, GDP, as_of="2016-07-28")["model_id"] == 1
    assert [each["active"] for each in get(client, "/models")["items"]] == [True, False]


def test_a_model_of_an_earlier_time_answers_for_that_time_only(client, sessions, june, vintages):
    post(client, "2016-07-08", ("PAYEMS", "2016-06", 144_000))
    train(client, sessions, spec=QUICK_SPEC)
    early = get(client, GDP, as_of="2016-06-30")
    assert (early["model_id"], early["hindsight"]) == (1, True)

    assert not train(client, sessions, as_of="2016-06-29")["active"]
    early = get(client, GDP, as_of="2016-06-30")
    assert (early["model_id"], early["hindsight"], get(client, GDP)["model_id"]) == (2, False, 1)
    assert get(client, GDP, as_of="2016-06-30", model_id=1)["hindsight"]


def test_later_data_does_not_touch_a_model_trained_as_of_before_it(client, sessions, july):
    assert (
        train(client, sessions, as_of="2016-06-29")["checksum"]
        == get(client, "/models/1")["checksum"]
    )


def test_a_rollback_holds_from_now_until_the_next_training(client, sessions, july):
    train(client, sessions)
    assert client.post("/models/1/activate").json()["active"]
    publish_pending(sessions)
    assert get(client, GDP)["model_id"] == 1
    assert get(client, GDP, as_of="2016-07-30")["model_id"] == 2
    assert [point["model_id"] for point in get(client, f"{GDP}/history")["points"]] == [1, 1, 2, 1]
    assert train(client, sessions)["active"]


def test_a_failed_run_keeps_its_reason_and_the_active_model(client, sessions, trained):
    model = train(client, sessions, spec={"model": {"start": "2015-01"}})
    assert (model["status"], get(client, GDP)["model_id"]) == ("failed", 1)
    assert "the target GDPC1 cannot be modelled" in model["reason"]
    assert "not ready" in refusal(client.post("/models/2/activate"), 409)


def test_a_corrupt_artifact_cannot_be_activated(client, sessions, july):
    train(client, sessions)
    with sessions.begin() as session:
        model = session.get(Model, 1)
        model.artifact, model.checksum = (
            model.artifact[:-8] + bytes(8),
            "not opened before",
        )
    assert "corrupt" in refusal(client.post("/models/1/activate"), 409)
    assert get(client, GDP)["model_id"] == 2


def test_a_spec_chooses_and_redescribes_series(client, sessions, june):
    client.put("/series/HOUST", json={"modelled": False})
    listed = {"PAYEMS": {"transform": "log_diff"}, "INDPRO": {}, "RSAFS": {}}
    model = train(client, sessions, spec={**QUICK_SPEC, "series": listed})
    assert model["series"] == ["GDPC1", "INDPRO", "PAYEMS", "RSAFS"]
    assert (get(client, "/nowcast/PAYEMS")["unit"], get(client, "/series/PAYEMS")["unit"]) == (
        "percent",
        "change",
    )

    wider = train(client, sessions, spec={**QUICK_SPEC, "series": listed, "include_unlisted": True})
    assert {"HOUST", "CPIAUCSL", "UNRATE"} & set(wider["series"]) == {"UNRATE"}


def test_requests_that_cannot_work_are_refused_at_once(client, june):
    for body, status, named in [
        ({"spec": {"target": "GDP"}}, 422, "unknown series 'GDP'"),
        ({"spec": {"model": {"factors": 0}}}, 422, "factors"),
        ({"spec": "best"}, 422, "spec"),
        ({"as_of": "2000-01-01"}, 404, "no data"),
    ]:
        assert named in refusal(client.post("/models", json=body), status)
    assert get(client, "/models")["items"] == []


def test_the_worker_refits_once_a_quarter_if_there_is_new_data(
    client, sessions, trained, monkeypatch
):
    def wait(days):
        monkeypatch.setattr(times, "now", lambda: datetime.now(UTC) + timedelta(days=days))

    post(client, "2016-07-08", ("PAYEMS", "2016-06", 144_000))
    assert not work(sessions)
    wait(93)
    assert work(sessions)
    assert (
        get(client, "/models/2").items()
        >= {"scheduled": True, "search": True, "active": True}.items()
    )
    assert not work(sessions)
    wait(200)
    assert not work(sessions)
    post(client, "2016-08-05", ("PAYEMS", "2016-07", 144_200))
    assert work(sessions)


def test_spec_files_and_presets(tmp_path):
    assert all(load_spec(name).model.start for name in PRESETS)
    path = tmp_path / "spec.toml"
    path.write_text(
        'target = "Y"\n[series."S&P 500"]\nfrequency = "M"\n[model]\nfactors = 2', "utf-8-sig"
    )
    spec = load_spec(str(path))
    assert (spec.target, spec.series["S&P 500"].frequency, spec.model.factors) == (
        "Y",
        "monthly",
        (2,),
    )
    for text, named in [("[model]\nfactor = 2", r"model\.factor"), ("target = ", "not TOML")]:
        path.write_text(text)
        with pytest.raises(InvalidError, match=named):
            load_spec(str(path))


VALIDATED = {**QUICK_SPEC, "selection": {"years": 4, "factors": [1, 2], "hidden": [[8], [16, 8]]}}


@pytest.mark.slow
def test_a_search_weights_its_candidates_and_calibrates_the_bands(client, sessions, june):
    model = train(client, sessions, spec=VALIDATED, search=True)
    validation = model["validation"]
    candidates = sorted(validation["candidates"], key=lambda each: each["rmse"])
    assert len({(c["factors"], c["input_lags"], tuple(c["hidden"])) for c in candidates}) == 8
    weights = [each["weight"] for each in candidates]
    assert (weights, sum(weights)) == (sorted(weights, reverse=True), pytest.approx(1))
    assert (validation["first_month"], validation["last_month"]) == ("2012-12", "2016-03")
    nowcast = get(client, GDP)
    widths = [nowcast[f"upper_{level}"] - nowcast[f"lower_{level}"] for level in (90, 68)]
    expected = validation["half_width_90"] / validation["half_width_68"]
    assert widths[0] / widths[1] == pytest.approx(expected, rel=1e-3)

    one = {**VALIDATED, "selection": {**VALIDATED["selection"], "keep": 1}}
    picked = train(client, sessions, spec=one, search=True, force=True)
    assert picked["members"] == [{"factors": candidates[0]["factors"], "weight": 1}]


@pytest.mark.slow
def test_a_clearly_worse_model_is_rejected_unless_forced(client, sessions, june):
    good = {**QUICK_SPEC, "selection": {"years": 10}}
    train(client, sessions, spec=good)
    blind = {**good, "series": {"CPILFESL": {}, "IR": {"transform": "log_diff2"}}}
    blind["model"] = {**good["model"], "target_equation": False}
    model = train(client, sessions, spec=blind)
    assert (model["status"], get(client, GDP)["model_id"]) == ("rejected", 1)
    assert "times the active model's" in model["reason"]
    assert train(client, sessions, spec=blind, force=True)["active"]


@pytest.mark.usefixtures("uncached_training")
def test_a_model_that_diverges_is_rejected(client, sessions, trained, monkeypatch):
    monkeypatch.setattr("torch.tanh", lambda x: x * float("nan"))
    model = train(client, sessions)
    assert (model["status"], get(client, GDP)["model_id"]) == ("rejected", 1)
    assert "diverged" in model["reason"]


def test_the_reply_says_that_a_comparison_was_skipped(client, sessions, july):
    assert train(client, sessions)["notes"] == [
        "not compared with the active model: neither is validated"
    ]
    assert train(client, sessions, force=True)["notes"][0].endswith("it was forced")
