"""The worker: trains the models that are asked for, and refits each quarter."""

import logging
from time import sleep

from app.database import Sessions, open_database
from app.errors import UserError
from app.jobs import training
from app.jobs.executors import executor_for
from app.registry.tables import ModelStatus
from app.settings import Settings
from model.errors import ModelError
from model.evaluation.workshop import Workshop

_REST_SECONDS = 1.0
log = logging.getLogger(__name__)


def run_worker(settings: Settings) -> None:
    sessions = open_database(settings.database_url)
    log.info("the worker is running")
    while True:
        try:
            if work_once(sessions, settings):
                continue
        except Exception:
            log.exception("the worker's round failed")
        sleep(_REST_SECONDS)


def work_once(sessions: Sessions, settings: Settings) -> bool:
    """Train the next queued model. Returns whether there was one."""
    with sessions.begin() as session:
        training.queue_quarterly_refit(session)
        model = training.claim(session)
    if model is None:
        return False
    try:
        with training.recording_failure(sessions, model.id), executor_for(settings) as executor:
            training.train(sessions, model.id, settings.device, Workshop(executor))
    except (UserError, ModelError) as error:
        log.error("model %d failed: %s", model.id, error)
    except (KeyboardInterrupt, SystemExit):
        training.give_up(sessions, model.id, ModelStatus.QUEUED, None)
        raise
    return True
