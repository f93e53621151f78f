"""Freezing processes."""

import signal
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def frozen(*processes):
    def send(number):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    try:
        send(signal.SIGSTOP)
        yield
    finally:
        send(signal.SIGCONT)
