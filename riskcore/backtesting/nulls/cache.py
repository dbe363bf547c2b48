"""What is remembered between backtests, within a bound on its size."""

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")


class BoundedCache(Generic[T]):
    """Holds up to ``most`` numbers in all, and forgets first what was used longest ago."""

    def __init__(self, most: int) -> None:
        self.most, self._held = most, 0
        self._entries: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: T, size: int) -> None:
        with self._lock:
            if size > self.most or key in self._entries:
                return
            self._entries[key] = value, size
            self._held += size
            while self._held > self.most:
                self._held -= self._entries.popitem(last=False)[1][1]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._held = 0
