"""Starting d2fm's commands by forking a process that has loaded them.

Imports are most of a start, so only this makes a thousand restarts affordable on two cores.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib import import_module

import psutil
from sqlalchemy.orm import configure_mappers

LOADED = (
    *("app.cli.main", "app.cli.serve", "app.jobs.scheduler", "app.jobs.worker"),
    *("app.database.postgresql", "sqlalchemy.dialects.postgresql", "model.training.fit"),
    *("scipy.optimize", "scipy.special"),
)


class Forked(psutil.Process):
    def poll(self):
        """None while it runs, as for a `Popen`."""
        return None if self.is_running() else 0

    def wait(self, timeout=60):
        """Unlike psutil's own, it is not misled when a process id is used again."""
        deadline = time.monotonic() + timeout
        while self.is_running():
            if time.monotonic() > deadline:
                raise psutil.TimeoutExpired(timeout, self.pid)
            time.sleep(0.002)


@contextmanager
def forking(env):
    """A function that starts a command, with more variables and a file for its log."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-P", __file__], env=env, **pipes) as parent:

        def start(arguments, variables, log):
            print(json.dumps([arguments, variables, str(log)]), file=parent.stdin, flush=True)
            return Forked(int(parent.stdout.readline()))

        yield start


def _fork_on_request():
    """It returns only in a child."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that they need no reaping
    while request := sys.stdin.readline():
        if child := os.fork():
            print(child, flush=True)
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        sys.argv[1:], variables, log = json.loads(request)
        os.environ.update(variables)
        output = os.open(log, os.O_WRONLY | os.O_APPEND)
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output, stream.fileno())
        return
    sys.exit()


if __name__ == "__main__":
    gc.disable()
    for name in LOADED:
        import_module(name)
    configure_mappers()
    gc.freeze()
    gc.enable()
    _fork_on_request()
    import_module("app.cli.main").main()
