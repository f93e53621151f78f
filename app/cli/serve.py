"""The command that runs the service."""

import socket
from typing import Annotated

import uvicorn
from typer import Option

from app import logs
from app.cli.jobs import run_scheduler, run_worker
from app.database import open_database
from app.errors import InvalidError
from app.jobs.processes import child_processes, set_up_service
from app.main import served
from app.monitoring import shared_counters
from app.registry import models
from app.settings import load_settings
from app.web.forwarding import is_loopback

LOOPBACK = "127.0.0.1"
Port = Annotated[int, Option(min=1, max=65535, help="The port to listen on.")]


def serve(
    host: Annotated[str, Option(help="Beyond loopback, keys must be set.")] = LOOPBACK,
    port: Port = 8000,
    workers: Annotated[int, Option(min=1, help="How many API processes to run.")] = 1,
    api_only: Annotated[
        bool, Option("--api-only", help="Leave the scheduler and the worker to other commands.")
    ] = False,
) -> None:
    """Run the API, with a scheduler and a worker beside it."""
    settings = load_settings(logs.configure)
    if not settings.has_keys and not is_loopback(host):
        raise InvalidError(f"set D2FM_API_KEYS to listen on {host}, or anyone could write")
    check_port(host, port)
    with open_database(settings.database_url)() as session:
        models.check_formats(session)
    set_up_service(settings)
    with (
        child_processes([] if api_only else [run_scheduler, run_worker], settings),
        shared_counters.shared_directory(workers),
    ):
        uvicorn.run(
            f"{served.__module__}:{served.__name__}",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            forwarded_allow_ips=settings.forwarded_allow_ips,
            log_config=None,
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=int(settings.wait_seconds) + 5,
            timeout_worker_healthcheck=60,
        )


def check_port(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise InvalidError(f"cannot listen on {host}:{port} ({reason}); see --port") from None
