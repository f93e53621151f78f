"""Commands that run the processes beside the API. Each process loads only its own job."""

from app.cli.loading import loading
from app.jobs.processes import set_up_service
from app.settings import Settings, load_settings


def scheduler() -> None:
    """Apply releases as they arrive. Several schedulers share the nowcasters."""
    run_scheduler(load_settings(set_up_service))


def worker() -> None:
    """Train models on request, and refit each quarter."""
    run_worker(load_settings(set_up_service))


def run_scheduler(settings: Settings) -> None:
    with loading():
        from app.jobs import scheduler

    scheduler.run_scheduler(settings)


def run_worker(settings: Settings) -> None:
    with loading():
        from app.jobs import worker

    worker.run_worker(settings)
