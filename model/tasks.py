"""Runs tasks on any executor, and caches their results by a hash of their inputs and code."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_json
from threadpoolctl import threadpool_limits

from model.errors import ModelError, NewerFormatError, NumericalError

_MODEL_ERROR, _NUMERICAL_ERROR = b"refused: ", b"diverged: "
_SOURCE = Path(__file__).parent
_LIBRARIES = ("numpy", "scipy", "torch", "safetensors")


class Task(NamedTuple):
    """A pure function of its arguments."""

    function: Callable[..., bytes]
    arguments: tuple[Any, ...]


@dataclass
class TaskRunner:
    """With no executor, tasks run here. With a folder, results outlive the process."""

    executor: Executor | None = None
    folder: Path | None = None
    progress: Callable[[int], None] = lambda done: None
    _results: dict[str, bytes] = field(default_factory=dict)
    _digests: dict[int, tuple[object, str]] = field(default_factory=dict)

    def run(self, tasks: Sequence[Task]) -> list[bytes | ModelError]:
        """Each task's result, or the `ModelError` that it raised."""
        code = code_digest() if self.folder else ""
        keys = [self._digest((code, task.function.__qualname__, task.arguments)) for task in tasks]
        pending = {key: task for key, task in zip(keys, tasks, strict=True) if not self._has(key)}
        if self.executor is None:
            for key, task in pending.items():
                self._store(key, run_task(task))
        else:
            futures = {self.executor.submit(run_task, task): key for key, task in pending.items()}
            for future in as_completed(futures):
                self._store(futures[future], future.result())
        return [_outcome(self._results[key]) for key in keys]

    def results(self, tasks: Sequence[Task]) -> list[bytes]:
        """Like `run`, but raises the first error."""
        return [or_raise(outcome) for outcome in self.run(tasks)]

    def _has(self, key: str) -> bool:
        if key not in self._results and self.folder and (self.folder / key).is_file():
            stored = (self.folder / key).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:  # else it was truncated
                self._results[key] = stored[32:]
        return key in self._results

    def _store(self, key: str, result: bytes) -> None:
        self._results[key] = result
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / key).write_bytes(hashlib.sha256(result).digest() + result)
        self.progress(len(self._results))

    def _digest(self, value: object) -> str:
        """Digests of vintages and artifacts are cached, with the object so that its id stays."""
        if id(value) in self._digests:
            return self._digests[id(value)][1]
        if isinstance(value, Mapping):
            content = json.dumps({key: self._digest(each) for key, each in value.items()}).encode()
        elif isinstance(value, list | tuple):
            content = json.dumps([self._digest(each) for each in value]).encode()
        elif isinstance(value, np.ndarray):
            content = value.tobytes()
        elif isinstance(value, BaseModel):  # a setting that is given may differ from its default
            content = to_json([value, sorted(value.model_fields_set)])
        else:
            content = value if isinstance(value, bytes) else to_json(value)
        digest = hashlib.sha256(content).hexdigest()
        if isinstance(value, Mapping | bytes) or hasattr(value, "__dataclass_fields__"):
            self._digests[id(value)] = (value, digest)
        return digest


@cache
def code_digest() -> str:
    """Of what a result depends on besides its inputs: this package, and the numerical libraries."""
    parts = {
        path.relative_to(_SOURCE).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in _SOURCE.rglob("*.py")
    }
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            parts[name] = metadata.version(name)
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def run_task(task: Task) -> bytes:
    """On one thread, so that the order of sums is the same on every executor."""
    with threadpool_limits(1):
        try:
            return task.function(*task.arguments)
        except NewerFormatError:
            raise  # a fault of the process, which must not be kept as the task's result
        except np.linalg.LinAlgError as error:
            return _NUMERICAL_ERROR + f"a matrix computation diverged ({error})".encode()
        except ModelError as error:
            mark = _NUMERICAL_ERROR if isinstance(error, NumericalError) else _MODEL_ERROR
            return mark + str(error).encode()


def or_raise(outcome: bytes | ModelError) -> bytes:
    if isinstance(outcome, ModelError):
        raise outcome
    return outcome


def _outcome(result: bytes) -> bytes | ModelError:
    for mark, kind in ((_MODEL_ERROR, ModelError), (_NUMERICAL_ERROR, NumericalError)):
        if result.startswith(mark):
            return kind(result.removeprefix(mark).decode())
    return result
