"""Importing a command's libraries with no garbage collection."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Exempt all that exists at the block's end from garbage collection.

    Modules last as long as the process, and searching them for garbage, above all at exit, takes
    a quarter of a short command's time. No database may be open yet: it would never be closed.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
