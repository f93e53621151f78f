"""Running a long command's tasks, with its progress shown."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from app.cli.console import working
from app.errors import InvalidError
from app.jobs.executors import executor_for
from app.settings import load_settings
from model.tasks import TaskRunner


@contextmanager
def task_runner(description: str, folder: Path | None = None) -> Iterator[TaskRunner]:
    with working(description) as show, executor_for(load_settings()) as executor:
        yield TaskRunner(executor, folder, lambda done: show(f"{description}: {done} steps done"))


@contextmanager
def resumable(description: str, result: Path, cache: Path | None) -> Iterator[TaskRunner]:
    """A task runner whose work is kept in `cache`, or else beside the result until it is made."""
    if result.is_dir() or not result.parent.is_dir():
        raise InvalidError(f"--out: {result} must be a file in a folder that exists")
    work = cache or result.with_name(f"{result.name}.work")
    with task_runner(description, work / version("d2fm")) as runner:
        yield runner
    if cache is None:
        shutil.rmtree(work, ignore_errors=True)
