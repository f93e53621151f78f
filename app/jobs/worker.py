"""The worker: trains the models that are asked for, and searches and refits each quarter."""

import logging
from time import sleep

from app.database import Sessions, open_database
from app.errors import UserError
from app.jobs import leases, training
from app.jobs.executors import ClusterError, executor_for
from app.jobs.processes import heartbeat, logging_errors
from app.registry import models
from app.registry.tables import ModelStatus
from app.settings import Settings
from model.errors import ModelError, NewerFormatError
from model.tasks import TaskRunner

_REST_SECONDS = 1.0
log = logging.getLogger(__name__)


def run_worker(settings: Settings) -> None:
    sessions = open_database(settings.database_url)
    with sessions() as session:
        models.check_formats(session)
    log.info("the worker is running")
    round_of_work = logging_errors(lambda: work_once(sessions, settings))
    while True:
        if not round_of_work():
            sleep(_REST_SECONDS)


def work_once(sessions: Sessions, settings: Settings) -> bool:
    """Train the next model that waits. Returns whether there was one."""
    with sessions.begin() as session:
        models.check_formats(session)
        training.queue_quarterly_refits(session)
        model = leases.claim(session, settings)
    heartbeat(settings)
    if model is None:
        return False
    log.info("model %d is being trained", model.id)
    try:
        with (
            leases.renewing(sessions, model, settings, requeue=True),
            executor_for(settings) as executor,
        ):
            training.train(sessions, model, settings.device, TaskRunner(executor))
    except NewerFormatError:
        raise
    except ClusterError as error:
        log.error("model %d will be tried again: %s", model.id, error)
    except (UserError, ModelError) as error:
        log.error("model %d failed: %s", model.id, error)
    except (KeyboardInterrupt, SystemExit):
        leases.end_lease(sessions, model, ModelStatus.QUEUED, None)
        raise
    return True
