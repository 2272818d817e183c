"""Finding the store, and giving each thread its own handle on it."""

from __future__ import annotations

import os
import sys
import threading

from . import _core


class _Handles(threading.local):
    def __init__(self) -> None:
        self.by_path: dict[str, _core.Store] = {}
        self.by_place: dict[tuple[str | None, str], tuple[str, int]] = {}


_handles = _Handles()
_chosen: str | None = None
_said: set[str] = set()


def use_store(path: str | os.PathLike[str] | None) -> None:
    """Use the store in this folder from now on. None means to find it as the command does."""
    global _chosen
    _chosen = None if path is None else os.path.abspath(path)


def chosen() -> str | None:
    return _chosen


def say_once(message: str) -> None:
    """Tell the user something, on standard error."""
    if message in _said or sys.stderr is None:
        return
    _said.add(message)
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    # It is no part of what a calculation prints.
    stream = getattr(sys.stderr, "unrecorded", sys.stderr)
    print(f"provcache: {printable}", file=stream, flush=True)


def _pass_notice(message: bytes) -> None:
    say_once(message.decode(errors="replace"))


def handle(path: str) -> _core.Store:
    """This thread's handle on a store."""
    if path not in _handles.by_path:
        _handles.by_path[path] = _core.store_open(os.fsencode(path), _pass_notice)
    return _handles.by_path[path]


def _lock_file_of(path: str) -> int:
    """A number that changes if the store is deleted and made again. It is 0 if there is none."""
    try:
        return os.stat(path + "/lock").st_ino
    except OSError:
        return 0


def current() -> str:
    """The path of the store that a call goes to. It is made if there is none."""
    place = (_chosen or os.environ.get("PROV_STORE"), os.getcwd())
    path, lock_file = _handles.by_place.get(place, ("", -1))
    if path and _lock_file_of(path) == lock_file:
        return path

    was_hidden = _core.set_hidden(0, True)
    try:
        store = _core.store_open(os.fsencode(place[0] or ""), _pass_notice)
    finally:
        _core.set_hidden(0, was_hidden)
    path = _core.store_path(store)
    found = (path, _lock_file_of(path))
    if found not in _handles.by_place.values():
        _handles.by_path[path] = store
    _handles.by_place[place] = found
    return path


def _forget_handles() -> None:
    _handles.by_path.clear()
    _handles.by_place.clear()


os.register_at_fork(after_in_child=_forget_handles)
