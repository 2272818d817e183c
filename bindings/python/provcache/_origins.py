"""Which node each result in this program came from.

Results are ordinary values, so they are known by their identity. An entry keeps its value alive, so
that no other can take its address, and is dropped once nothing else refers to the value.
"""

from __future__ import annotations

import sys
import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

_SWEEP_AFTER = 64
_PARTS_MAX = 10_000
_PARTS_DEPTH = 2


class Origin(NamedTuple):
    store: str
    uuid: str
    is_whole: bool  # or else the value is an item of that node's


_weakly_held: dict[int, tuple[weakref.ref[Any], Origin]] = {}
_held: dict[int, tuple[Any, Origin]] = {}
_added_since_sweep = 0
_latest_shared: tuple[Any, Origin] | None = None


def _is_shared(value: Any) -> bool:
    """Whether Python has just one such object, which may have come from anywhere."""
    kind = type(value)
    if kind is int:
        return bool(-5 <= value <= 256)
    if kind in (str, bytes):
        return len(value) <= 1
    return value is None or kind is bool or (kind in (tuple, frozenset) and not value)


def parts_of(value: Any, depth: int = _PARTS_DEPTH) -> Iterator[tuple[str, Any]]:
    """The items of a list, a tuple or a dict, and theirs in turn, each with a name."""
    if not isinstance(value, list | tuple | dict) or len(value) > _PARTS_MAX or depth == 0:
        return
    for key, item in list(value.items() if isinstance(value, dict) else enumerate(value)):
        name = str(key) if isinstance(key, str | int) else "item"
        yield name, item
        for inner_name, inner in parts_of(item, depth - 1):
            yield f"{name}_{inner_name}", inner


def _sweep() -> None:
    global _added_since_sweep
    _added_since_sweep = 0
    probe = (object(), None)
    unused = sys.getrefcount(probe[0])
    for key in list(_held):
        entry = _held.get(key)
        if entry and sys.getrefcount(entry[0]) <= unused:
            _held.pop(key, None)


def _hold(value: Any, origin: Origin) -> None:
    global _added_since_sweep
    key = id(value)
    if type(value).__weakrefoffset__:
        _weakly_held[key] = (weakref.ref(value, lambda _: _weakly_held.pop(key, None)), origin)
    else:
        _held[key] = (value, origin)
        _added_since_sweep += 1


def remember(value: Any, store: str, uuid: str) -> None:
    global _latest_shared
    origin = Origin(store, uuid, True)
    if _is_shared(value):
        _latest_shared = (value, origin)
        return

    # A container may hold much memory, so with few entries each call sweeps.
    if len(_held) < _SWEEP_AFTER or _added_since_sweep * _SWEEP_AFTER > len(_held) * 8:
        _sweep()
    _hold(value, origin)
    if isinstance(value, tuple | dict) or (isinstance(value, list) and len(value) <= _SWEEP_AFTER):
        for _, part in parts_of(value, 1):
            if not _is_shared(part) and type(part) is not str and not find(part):
                _hold(part, origin._replace(is_whole=False))


def find(value: Any) -> Origin | None:
    if entry := _held.get(id(value)):
        return entry[1]
    weak = _weakly_held.get(id(value))
    return weak[1] if weak and weak[0]() is value else None


def find_latest(value: Any) -> Origin | None:
    """As find(), but a value such as 0 or None is taken to be the latest result of that kind."""
    if _latest_shared and _latest_shared[0] is value:
        return _latest_shared[1]
    return find(value)
