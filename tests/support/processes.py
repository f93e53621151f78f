"""Running the real command."""

import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

D2FM = Path(sys.executable).with_name("d2fm")
PATIENCE_SECONDS = 240


def environment(**settings):
    return os.environ | settings


def d2fm(*arguments, **settings):
    command = [D2FM, *map(str, arguments)]
    env = environment(**settings)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=600)


def succeeds(*arguments, **settings):
    result = d2fm(*arguments, **settings)
    assert result.returncode == 0, result.stderr
    return result.stdout


def free_port():
    """Below the range that outgoing connections take theirs from, so that it stays free."""
    for port in random.SystemRandom().sample(range(20_000, 32_000), 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no free port")


def has_torch(process):
    return any("libtorch" in each.path for each in psutil.Process(process.pid).memory_maps())


@contextmanager
def running(*arguments, program=D2FM, **settings):
    """A process that is stopped at the end of the block. Its output is then in `.output`."""
    with tempfile.TemporaryFile("w+") as log:
        command = [program, *map(str, arguments)]
        process = subprocess.Popen(command, env=environment(**settings), stdout=log, stderr=log)
        with stopped_afterwards(process, log):
            yield process


@contextmanager
def stopped_afterwards(process, log):
    """Stop a process at the end of the block, and put the text of its log in `.output`."""
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()
            log.seek(0)
            process.output = log.read()
            print(process.output)


def eventually(check):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := check()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


@contextmanager
def connected(process, port, **options):
    """A client of a server process, once that is ready."""

    def ready():
        assert process.poll() is None, "the server has exited"
        try:
            return client.get("/readyz").is_success
        except httpx.TransportError:
            return False

    url = f"http://127.0.0.1:{port}"
    with httpx.Client(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False, **options) as client:
        eventually(ready)
        yield client
