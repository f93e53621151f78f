"""Forcing some series, saying what a force confirmed, and passing over a restated column."""

import numpy as np
import pytest

from model.data.periods import Period
from tests.support.api import get, post, refusal, values

WALKS = np.round(100 + np.cumsum(np.random.default_rng(0).normal(0.2, 1, (6, 37)), axis=1), 2)
STORED = dict(zip("ABCDE", WALKS, strict=False))
MONTHS = [str(Period.parse("2020-01") + n) for n in range(37)]
SLIP = np.append(STORED["B"][:-1], 1000 * STORED["B"][-1])
RESTATED = {
    "another-series": (WALKS[5][::-1], slice(None)),
    "change-of-base": (2 * STORED["A"], slice(-4, None)),
}


def send(client, day, columns, months=slice(None), **params):
    lines = [",".join(map(str, row)) for row in zip(MONTHS, *columns.values(), strict=True)]
    table = "\n".join([",".join(["date", *columns]), *lines[months]])
    return client.post("/releases", content=table, params={"released_at": day, **params})


def suspects(client):
    return [item["series_id"] for item in get(client, "/suspects")["items"]]


def confirmed(reply):
    return [(value["series_id"], value["date"]) for value in reply.json()["confirmed"]]


@pytest.fixture(autouse=True)
def _stored(client):
    send(client, "2023-01-10", STORED, slice(-1)).raise_for_status()


@pytest.mark.parametrize("kind", RESTATED)
def test_a_restated_column_is_passed_over_and_can_be_forced_alone(client, kind):
    (restated, months), before = RESTATED[kind], values(client, "A")
    columns = STORED | {"A": restated, "B": SLIP}
    note = send(client, "2023-02-10", columns, months).json()["notes"][0]
    assert note.startswith("passed over A: ")
    assert "--force-series A" in note
    assert values(client, "A") == before
    assert values(client, "C")["2023-01-01"] == STORED["C"][-1]
    reply = send(client, "2023-02-10", columns, months, force_series="A")
    assert set(confirmed(reply)) == {("A", "2023-01-01")}
    assert values(client, "A", unit="level")["2023-01-01"] == restated[-1]
    assert suspects(client) == ["B"]


@pytest.mark.parametrize("kind", RESTATED)
def test_many_restated_columns_refuse_the_file(client, kind):
    restated, months = RESTATED[kind]
    other = restated if kind == "another-series" else 2 * STORED["C"]
    reply = send(client, "2023-02-10", STORED | {"A": restated, "C": other}, months)
    assert "--force-series A" in refusal(reply, 422)
    assert reply.json()["type"].endswith(kind)
    assert len(get(client, "/releases")["items"]) == 1


def test_json_is_refused_whole_and_a_forced_id_must_be_in_it(client):
    cells = [(key, MONTHS[-1], levels[-1]) for key, levels in STORED.items() if key != "A"]
    cells += [("A", MONTHS[n], 2 * STORED["A"][n]) for n in (-3, -2, -1)]
    assert "--force-series A" in refusal(post(client, "2023-02-10", *cells), 422)
    typo = post(client, "2023-02-10", *cells, query="?force_series=A&force_series=Z")
    assert "no values of Z" in refusal(typo, 422)
    assert post(client, "2023-02-10", *cells, query="?force_series=A").status_code == 202


@pytest.mark.parametrize("is_repeat", [False, True])
def test_a_force_says_what_it_confirmed(client, is_repeat):
    columns = STORED | {"B": SLIP, "C": np.append(STORED["C"][:-1], 0.1)}
    if is_repeat:
        assert confirmed(send(client, "2023-02-10", columns)) == []
    both = confirmed(send(client, "2023-02-10", columns, force=True, dry_run=True))
    assert sorted(both) == [("B", "2023-01-01"), ("C", "2023-01-01")]
    assert confirmed(send(client, "2023-02-10", columns, force_series="B")) == [("B", "2023-01-01")]
    assert suspects(client) == ["C"]
    client.post("/releases/2/retract")
    client.post("/releases/2/retry")
    assert suspects(client) == ["C"]
    assert confirmed(send(client, "2023-02-10", columns, force=True)) == [("C", "2023-01-01")]
    assert suspects(client) == []
