"""Child processes that stop with their parent. A pool's processes load nothing else of `app`."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading


def follow_parent() -> None:
    """Stop when the parent does, and only then."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_stop_with_parent, daemon=True).start()


def join_pool() -> None:
    """A pool's process has nothing to close, so its exit need not search torch for garbage."""
    follow_parent()
    atexit.register(gc.freeze)


def _stop_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
