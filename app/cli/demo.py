"""The demo: real data, a trained model and the whole service, with nothing to set up."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from datetime import date

from sqlalchemy import select

from app.cli.console import counted, database, out, working
from app.cli.nowcast import print_nowcast
from app.cli.serve import LOOPBACK, Port, check_port, serve
from app.cli.train import train_here
from app.database import Sessions
from app.errors import ConflictError
from app.feeds.sample import REPLAY, replay, sample_vintages
from app.nowcasts import answers
from app.nowcasts.publishing import publish_pending
from app.registry import activations
from app.registry.spec import Spec, preset
from app.settings import load_settings
from app.vintages import ingestion
from app.vintages.tables import Release

DATABASE_URL = "sqlite:///d2fm-demo.db"
REPLAY_FROM = date(2015, 12, 31)


def demo(port: Port = 8000) -> None:
    """Load the New York Fed's 2016 sample, train, and serve everything."""
    check_port(LOOPBACK, port)
    if "database_url" not in load_settings().model_fields_set:
        os.environ["D2FM_DATABASE_URL"] = DATABASE_URL
        out.print(f"The demo's database is D2FM_DATABASE_URL={DATABASE_URL}")
    sessions = database()
    load_sample(sessions)
    with sessions() as session:
        out.print()
        print_nowcast(session, answers.nowcast(session, "GDPC1"))
    address = f"http://{LOOPBACK}:{port}"
    out.print(f"\nOpen {address}/ or {address}/nowcast/GDPC1 (Ctrl-C stops the demo)\n")
    serve(port=port)


def load_sample(sessions: Sessions) -> None:
    """Every step is skipped once done, so an interrupted start carries on."""
    first, second = sample_vintages()
    history, *days = replay(first, since=REPLAY_FROM)
    with sessions.begin() as session:
        if session.scalar(select(Release.source).order_by(Release.id).limit(1)) not in (
            None,
            REPLAY,
        ):
            raise ConflictError(
                "the database holds other data; unset D2FM_DATABASE_URL for the demo"
            )
        if session.scalar(select(Release.id).offset(len(days) + 2).limit(1)):
            out.print("The sample is loaded already.")
            return
        ingestion.ingest(session, history)
        trained = activations.active(session) is not None
    if not trained:
        # In a process of its own, so that the one that goes on to serve never loads torch.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(train_here, _quick_spec()).result()
    publish_pending(sessions)
    with working("Replaying 2016"):
        for submission in (*days, first, second):
            with sessions.begin() as session:
                ingestion.ingest(session, submission)
            publish_pending(sessions)
    out.print(
        f"Replayed {counted(len(days), 'release day')} of 2016 from publication delays (source "
        f'"{REPLAY}": revised values, not those known then), and applied the two real vintages.'
    )


def _quick_spec() -> Spec:
    """The default with a third of its members and of its folds, since a newcomer waits."""
    spec = preset("default").model_dump(exclude_unset=True)
    spec["model"] |= {"factors": (3, 4, 5, 6), "seeds": 1}
    return Spec.model_validate(spec | {"selection": {"years": 3}})
