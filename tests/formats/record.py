"""Record today's formats, which every later version must open: `python -m tests.formats.record`.

Run it once for each new schema or artifact version, and never change a folder that is there.
"""

import gzip
import json
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from app.accuracy import backtests
from app.database import make_engine, migrate
from app.nowcasts.publishing import publish_pending
from app.registry.spec import load_spec
from app.registry.tables import Model
from model.data.periods import Period
from model.ensemble.artifact import FORMAT_VERSION
from model.tasks import TaskRunner
from tests.support.api import client_for, post, work
from tests.support.postgres import TOOLS, own_postgres
from tests.support.simulated import simulate

SPEC = """target = "GDP"
include_unlisted = true

[series.S1]
delay_days = 7

[series.S2]
seasonal_adjustment = "x13"

[series.Y]
published_as = "previous_year_100"

[components]
C = "add"

[bridges]
C = ["S2", "S3 / S4"]

[model]
factors = 2
seeds = 1
hidden = [8]
max_iterations = 2

[selection]
years = 3
"""
QUESTIONS = [
    "/nowcast/GDP?as_of=2000-01-20&model_id=1",
    "/nowcast/GDP?as_of=2000-02-20&model_id=2",
    "/nowcast/GDP/history?period=2000Q1",
    "/nowcast/GDP/news?from=2000-01-20&to=2000-02-20&model_id=1",
    "/nowcast/GDP/accuracy",
    "/nowcast/GDP/components?as_of=2000-01-20&model_id=1",
    "/nowcast/GDP/forecasts/desk",
    "/nowcast/S1/history?period=2000-01",
    "/nowcast/S2?as_of=2000-01-20&model_id=1&unit=level",
    "/nowcast/Y?as_of=2000-01-20&model_id=1",
    "/series",
    "/series/S1/revisions?date=1999-12",
    "/series/W/observations",
    "/releases",
    "/suspects",
    "/one-offs?undone=true",
    "/models",
]


def fill(url, spec):
    """Simulated data, every kind of release, a linear and a nonlinear model, and a backtest."""
    levels = np.round(
        100 * np.exp(np.nancumsum(0.002 * simulate(series=5, months=120, rho=0.8)[1], axis=0)), 3
    )
    lines = [
        f"{Period(240 + t)},{row[0] if t % 3 == 2 else ''},{','.join(map(str, row[1:]))},"
        + (f"{0.5 * row[0] + 0.1 * row[2]:.3f}" if t % 3 == 2 else "")
        for t, row in enumerate(levels)
    ]
    with client_for(url) as client:
        sessions = client.app.state.sessions
        client.post(
            "/releases?released_at=2000-01-15&mode=snapshot",
            content="\n".join(["date,GDP,S1,S2,S3,S4,C", *lines]),
        )
        client.put("/series/W", json={"frequency": "weekly", "name": "Ünïcode"})
        client.put("/series/Y", json={"published_as": "previous_year_100"})
        ratios = 100 * (levels[12:, 1:].sum(axis=1) / levels[:-12, 1:].sum(axis=1))
        post(client, "2000-01-15", *(("Y", str(Period(252 + t)), x) for t, x in enumerate(ratios)))
        desk = {"forecasts": [{"as_of": "2000-01-10", "period": "2000Q1", "value": 1.5}]}
        client.put("/nowcast/GDP/forecasts/desk", json=desk).raise_for_status()
        for decoder in ("linear", "mlp"):
            asked = spec.model_dump(mode="json", exclude_unset=True)
            asked["model"]["decoder"] = decoder
            client.post("/models", json={"spec": asked, "force": True})
            work(sessions)
            publish_pending(sessions)
        post(
            client,
            "2000-02-07",
            ("S1", "2000-01", levels[-1, 1]),
            ("S1", "1999-12", None),
            ("W", "2000-02-05", 1),
        )
        mistake = post(client, "2000-02-08", ("S2", "2000-01", 1)).json()
        publish_pending(sessions)
        client.post(f"/releases/{mistake['id']}/retract")
        publish_pending(sessions)
        jumps = [(f"S{n}", "2000-01", 1000 * levels[-1, n]) for n in (3, 4)]
        suspect = post(client, "2000-02-09", *jumps).json()
        client.post(f"/releases/{suspect['id']}/confirm", json={"series": ["S3"]})
        publish_pending(sessions)
        for series_id in ("S2", "S4"):
            strike = {"series_id": series_id, "date": "1999-12", "reason": "A strike"}
            one_off = client.post("/one-offs", json=strike).raise_for_status().json()
        client.post(f"/one-offs/{one_off['id']}/undo").raise_for_status()
        publish_pending(sessions)
        plan = backtests.Plan(spec, Period.parse("1999-12").month, None, search=False)
        with sessions.begin() as session:
            backtests.publish(session, backtests.run(sessions, plan, "cpu", TaskRunner()))
            artifacts = [session.get(Model, number).artifact for number in (1, 2)]
        return (
            {question: client.get(question).raise_for_status().json() for question in QUESTIONS},
            artifacts,
            client.app.openapi(),
        )


def main():
    with tempfile.TemporaryDirectory() as scratch, own_postgres() as postgres:
        url = f"sqlite:///{scratch}/d2fm.db"
        folder = Path(__file__).with_name(
            f"schema-{migrate(make_engine(url))}-artifact-{FORMAT_VERSION}"
        )
        folder.mkdir()
        (folder / "spec.toml").write_text(SPEC)
        spec, answers = load_spec(str(folder / "spec.toml")), {}
        answers["postgresql"], *_ = fill(postgres.url, spec)
        answers["sqlite"], artifacts, document = fill(url, spec)
        with closing(sqlite3.connect(f"{scratch}/d2fm.db")) as connection:
            connection.execute(f"VACUUM INTO '{scratch}/whole.db'")
        files = {
            "sqlite.db": Path(scratch, "whole.db").read_bytes(),
            "postgresql.sql": subprocess.check_output(
                [TOOLS / "pg_dump", "--no-owner", postgres.url]
            ),
            "answers.json": json.dumps(answers).encode(),
            "openapi.json": json.dumps(document).encode(),
        }
    for name, content in files.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))
    for name, content in zip(("linear", "nonlinear"), artifacts, strict=True):
        (folder / f"{name}.safetensors").write_bytes(content)


if __name__ == "__main__":
    main()
