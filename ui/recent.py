"""A small cache that the server's threads share."""

from collections import OrderedDict
from threading import Lock
from typing import Generic, TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Recent(Generic[_Key, _Value]):
    """The values that were used most recently.

    Unlike `functools.lru_cache`, it tells which keys it lacks, so that those can be fetched together.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: OrderedDict[_Key, _Value] = OrderedDict()
        self._lock = Lock()

    def get(self, key: _Key) -> _Value | None:
        """The value of `key`, if it is still kept."""
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def pop(self, key: _Key) -> _Value | None:
        """The value of `key`, which is then kept no longer."""
        with self._lock:
            return self._values.pop(key, None)

    def put(self, key: _Key, value: _Value) -> _Value:
        """Keep `value`, and return it."""
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._most:
                self._values.popitem(last=False)
        return value
