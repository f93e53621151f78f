from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import client_for, get, post, refusal, values

JAN, FEB = "2016-01-01", "2016-02-01"


@pytest.fixture(autouse=True)
def _series(client):
    client.put("/series/PAYEMS", json={})
    client.put("/series/GDP", json={"frequency": "Q"})


def test_a_release_is_stored_and_counted(client):
    post(client, "2016-02-05", ("PAYEMS", JAN, 100))
    response = post(client, "2016-03-04", ("PAYEMS", JAN, 101), ("PAYEMS", FEB, 102.5))
    body = response.json()
    assert (response.status_code, body["status"], body["new"], body["revised"]) == (
        202,
        "pending",
        1,
        1,
    )
    assert body["released_at"] == "2016-03-04T23:59:59Z"
    lists = ("created", "described", "notes", "confirmed", "passed_over")
    assert ([body.pop(name) for name in lists], body.pop("doubts")) == ([[]] * 5, {})
    assert body.pop("releases") == [body] == [get(client, response.headers["location"])]
    assert values(client, "PAYEMS") == {JAN: 101, FEB: 102.5}
    assert values(client, "PAYEMS", as_of="2016-03-04T23:00:00Z") == {JAN: 100}
    assert values(client, "PAYEMS", as_of="2016-02-04") == {}


@pytest.mark.parametrize("written", ["2016Q1", "2016-q1", "2016-03", "2016-03-31", JAN])
def test_any_spelling_of_a_period_is_its_first_day(client, written):
    post(client, "2016-04-28", ("GDP", written, 1.0))
    assert values(client, "GDP") == {JAN: 1.0}


def test_times_are_utc_and_a_bare_date_takes_the_whole_day(client):
    body = post(client, "2016-02-05T18:59:59.5-05:00", ("PAYEMS", JAN, 1)).json()
    assert body["released_at"] == "2016-02-05T23:59:59Z"
    assert values(client, "PAYEMS", as_of="2016-02-05") == {JAN: 1}


@pytest.mark.parametrize("released_at", ["2016-03-04", str(datetime.now(UTC).date()), None])
def test_a_repeat_gets_the_same_id(client, released_at):
    first = post(client, released_at, ("PAYEMS", JAN, 1), ("PAYEMS", FEB, 2))
    again = post(client, released_at, ("PAYEMS", "2016-02", 2.0), ("PAYEMS", JAN, 1))
    assert (first.status_code, again.status_code) == (202, 200)
    assert again.json() == first.json()
    assert datetime.fromisoformat(first.json()["released_at"]) <= datetime.now(UTC)


def test_an_undated_release_can_restore_an_earlier_value(client):
    statuses = [post(client, None, ("PAYEMS", JAN, value)).status_code for value in (1, 2, 1)]
    assert (statuses, values(client, "PAYEMS")) == ([202] * 3, {JAN: 1})


def test_repeats_that_race_are_stored_once(client):
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda n: post(client, FEB, ("PAYEMS", JAN, n % 4)), range(16)))
    assert sorted(reply.status_code for reply in replies) == [200] * 12 + [202] * 4
    assert len(get(client, "/releases")["items"]) == 4


TOMORROW = str(datetime.now(UTC).date() + timedelta(days=2))


@pytest.mark.parametrize(
    ("released_at", "cell", "named"),
    [
        (FEB, ("PAYEMZ", JAN, 1), "unknown series 'PAYEMZ' (did you mean PAYEMS?)"),
        (FEB, ("PAY\0EMS", JAN, 1), "unknown series"),
        (
            FEB,
            ("PAYEMS", "2016-02-30", 1),
            "observations.1.date (PAYEMS): '2016-02-30' is not a date",
        ),
        (FEB, ("PAYEMS", "01/02/2016", 1), "'01/02/2016' is not a date"),
        (FEB, ("PAYEMS", "2015Q4", 1), "is a quarter, and the series is monthly"),
        (
            FEB,
            ("PAYEMS", "2016-03-01", 1),
            "PAYEMS 2016-03 (2016-03-01): the period is in the future",
        ),
        (FEB, ("PAYEMS", "0216-01-01", 1), "before 1800"),
        (FEB, ("PAYEMS", JAN, "12,5"), "observations.1.value"),
        (FEB, ("PAYEMS", JAN, True), "observations.1.value"),
        (FEB, ("GDP", "2015-12-31", 6), "GDP 2015Q4 (2015-12-31): two values"),
        (TOMORROW, ("PAYEMS", JAN, 1), f"released_at: {TOMORROW}T23:59:59Z is in the future"),
        ("last week", ("PAYEMS", JAN, 1), "released_at: 'last week' is not a time"),
    ],
)
def test_bad_input_is_named_and_nothing_is_stored(client, released_at, cell, named):
    assert named in refusal(post(client, released_at, ("GDP", "2015Q4", 5), cell), 422)
    assert get(client, "/releases")["items"] == []
    assert values(client, "GDP") == {}


@pytest.mark.parametrize("token", ["NaN", "Infinity", "-Infinity", "1e999", '"NaN"', "9" * 400])
def test_a_value_that_is_not_finite_is_refused(client, token):
    body = f'{{"observations": [{{"series_id": "PAYEMS", "date": "{JAN}", "value": {token}}}]}}'
    response = client.post("/releases", content=body, headers={"content-type": "application/json"})
    assert "observations.0.value" in refusal(response, 422)
    assert get(client, "/releases")["items"] == []


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("{", "not JSON"),
        ('{"observations": []}', "observations"),
        ('{"observations": [{"series_id": "GDP", "date": "2015Q1"}]}', "observations.0.value"),
        ('{"release_date": "2016-01-01"}', "release_date"),
        ('{"source": "a\\u0000\\ud800"}', "source"),
    ],
)
def test_a_malformed_body_is_refused(client, body, named):
    response = client.post("/releases", content=body, headers={"content-type": "application/json"})
    assert named in refusal(response, 422)


def test_revisions_list_each_change_of_one_value(client):
    post(client, "2016-04-01", ("PAYEMS", JAN, None))
    post(client, "2016-02-05", ("PAYEMS", JAN, 1))
    post(client, "2016-03-04", ("PAYEMS", JAN, 1), ("PAYEMS", FEB, 5))
    post(client, "2016-05-06", ("PAYEMS", JAN, 2))
    post(client, "2016-06-03", ("PAYEMS", FEB, 5), mode="snapshot")
    found = get(client, "/series/PAYEMS/revisions", date="2016-01")["revisions"]
    assert [(each["release_id"], each["value"]) for each in found] == [
        (2, 1),
        (1, None),
        (4, 2),
        (5, None),
    ]


def test_a_retracted_release_is_as_if_it_had_never_come(client):
    post(client, "2016-02-05", ("PAYEMS", JAN, 1))
    wrong = post(client, "2016-03-04", ("PAYEMS", FEB, 9), mode="snapshot").json()
    assert (wrong["withdrawn"], values(client, "PAYEMS")) == (1, {FEB: 9})
    for _ in range(2):
        assert client.post(f"/releases/{wrong['id']}/retract").json()["status"] == "retracted"
    assert values(client, "PAYEMS") == {JAN: 1}

    again = ("2016-03-04", ("PAYEMS", FEB, 9))
    assert "retracted" in refusal(post(client, *again, mode="snapshot"), 409)
    assert post(client, *again, mode="snapshot", query="?force=true").status_code == 202
    assert values(client, "PAYEMS") == {FEB: 9}
    assert "no release 99" in refusal(client.post("/releases/99/retract"), 404)


def test_releases_come_a_page_at_a_time(client):
    for value in range(5):
        post(client, FEB, ("PAYEMS", JAN, value))
    pages = [get(client, "/releases", limit=2)]
    while pages[-1]["next"]:
        pages.append(get(client, "/releases", limit=2, cursor=pages[-1]["next"]))
    assert [[item["id"] for item in page["items"]] for page in pages] == [[5, 4], [3, 2], [1]]
    assert get(client, "/releases", status="applied")["items"] == []
    assert "cursor" in refusal(client.get("/releases?cursor=x"), 422)


def test_waiting_with_no_scheduler_gives_up_but_keeps_the_release(database_url):
    with client_for(database_url, wait_seconds=0.05) as client:
        response = post(client, FEB, ("PAYEMS", JAN, 1), query="?wait=true")
        assert (response.status_code, response.json()["status"]) == (202, "pending")
