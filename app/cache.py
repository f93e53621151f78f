"""The one kind of cache that the service uses."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from threading import Lock
from typing import Generic, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """A thread-safe map that evicts the least recently used values once it exceeds its capacity.

    Nothing is ever invalidated, so a key must identify its value for good. For values that are
    derived from the database, see `app.database.versions`.
    """

    def __init__(self, capacity: int, size: Callable[[Value], int] | None = None) -> None:
        self._values: LRUCache[Hashable, Value] = LRUCache(capacity, size)
        self._lock = Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> None:
        """Store the value, unless it is larger than the whole cache."""
        with self._lock, suppress(ValueError):
            self._values[key] = value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
