"""One cache for every null distribution: bounded in memory, and safe between threads.

A key holds all that its value depends on, the seed included, so a hit never changes an answer.
"""

from __future__ import annotations

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")
# Room for about 200 distributions of 20,000 draws.
CAPACITY = 64_000_000  # bytes


class Cache:
    """Keeps the values used last, up to a total size."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        # Computing outside the lock may repeat work, but the values are reproducible.
        value = compute()
        # The 1,000 bytes stand for the Python objects around the numbers.
        size = len(pickle.dumps((key, value))) + 1000
        with self._lock:
            if key not in self._entries and size <= self.capacity:
                self._entries[key] = value, size
                self.size += size
            while self.size > self.capacity:
                self.size -= self._entries.popitem(last=False)[1][1]
        return value

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0


NULLS = Cache(CAPACITY)
