"""What has been read so far, for the regions of one scenario to share."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

T = TypeVar("T")


class Memo:
    """It never looks at a file twice, so make a new one for each load of a scenario."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[object, Any]] = {}

    def get(self, key: object, make: Callable[[], T]) -> T:
        identity = _identity(key)
        if identity not in self._kept:
            self._kept[identity] = key, make()  # holding the key keeps a DataFrame's id its own
        return self._kept[identity][1]


def _identity(value: object) -> Hashable:
    if isinstance(value, BaseModel | Mapping):
        return _identity(list(dict(value).items()))
    if isinstance(value, list | tuple):
        return tuple(map(_identity, value))
    return value if isinstance(value, Hashable) else id(value)
