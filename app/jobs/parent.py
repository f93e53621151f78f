"""Child processes that stop with their parent. A pool's processes load nothing else of `app`."""

import multiprocessing
import os
import signal
import threading


def follow_parent() -> None:
    """Stop when the parent does, and only then."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_stop_with_parent, daemon=True).start()


def _stop_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
