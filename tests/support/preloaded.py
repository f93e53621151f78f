"""Running the command in a fork of a process that has loaded the third-party libraries.

The functions are those of `processes`, without the seconds that importing torch and pandas takes.
Nothing of d2fm is preloaded, so a command that lacks an import still fails. A test of what a
process loads, or of how long it takes to start, must use `processes`.
"""

import atexit
import gc
import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from select import select

LIBRARIES = (
    *("numpy", "pandas", "scipy.linalg", "scipy.optimize", "scipy.special", "torch"),
    *("sqlalchemy.orm", "sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite", "psycopg"),
    *("alembic.command", "fastapi", "httpx", "pydantic_settings", "uvicorn"),
    *("jinja2", "rich.console", "rich.progress", "rich.table", "typer"),
)


class Command:
    """A forked command, with the parts of `Popen`'s interface that tests use."""

    def __init__(self, arguments, settings, stdout, stderr):
        self.args, self.returncode = [*map(str, arguments)], None
        with tempfile.TemporaryDirectory() as folder:
            os.mkfifo(status := Path(folder, "status"))
            paths = [*map(str, (Path.cwd(), status, stdout, stderr))]
            request = json.dumps([self.args, os.environ | settings, *paths])
            print(request, file=_server().stdin, flush=True)
            self._status = status.open("rb", buffering=0)
        self.pid = int(self._status.readline())

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select([self._status], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._status:
                self.returncode = int(self._status.readline())
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def d2fm(*arguments, **settings):
    with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
        process = Command(arguments, settings, stdout.name, stderr.name)
        try:
            status = process.wait(600)
        finally:
            process.kill()
        return subprocess.CompletedProcess(process.args, status, stdout.read(), stderr.read())


def succeeds(*arguments, **settings):
    result = d2fm(*arguments, **settings)
    assert result.returncode == 0, result.stderr
    return result.stdout


@contextmanager
def running(*arguments, **settings):
    """Run a command until the end of the block. Its output is then in `.output`."""
    from tests.support.processes import stopped_afterwards  # the forking server cannot import it

    with tempfile.NamedTemporaryFile("r") as log:
        process = Command(arguments, settings, log.name, log.name)
        with stopped_afterwards(process, log):
            yield process


@cache
def _server():
    """Start the process that forks. It ends when its input is closed."""
    server = subprocess.Popen([sys.executable, "-P", __file__], stdin=subprocess.PIPE, text=True)
    atexit.register(server.stdin.close)
    return server


def _fork_on_request():
    """Write each child's id, and later its exit status, to its pipe. Return only in a child."""
    pipes = {}

    def report_exits(*_):
        for child in list(pipes):
            with suppress(ChildProcessError, BrokenPipeError):  # this handler may interrupt itself
                ended, status = os.waitpid(child, os.WNOHANG)
                if ended:
                    with pipes.pop(child) as pipe:
                        pipe.write(b"%d\n" % os.waitstatus_to_exitcode(status))

    signal.signal(signal.SIGCHLD, report_exits)
    while request := sys.stdin.readline():
        arguments, variables, folder, status, *outputs = json.loads(request)
        if child := os.fork():
            pipe = Path(status).open("wb", buffering=0)  # noqa: SIM115
            pipe.write(b"%d\n" % child)
            pipes[child] = pipe
            report_exits()
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        sys.argv[1:] = arguments
        os.environ.clear()
        os.environ.update(variables)
        os.chdir(folder)
        os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
        for path, stream in zip(outputs, (sys.stdout, sys.stderr), strict=True):
            os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), stream.fileno())
        return
    os._exit(0)


if __name__ == "__main__":
    gc.disable()
    for name in LIBRARIES:
        import_module(name)
    gc.freeze()
    gc.enable()
    _fork_on_request()
    import_module("app.cli.main").main()
