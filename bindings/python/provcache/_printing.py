"""Recording what a call writes to sys.stdout and sys.stderr, and writing that again."""

from __future__ import annotations

import contextvars
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any

_STREAMS = ("stdout", "stderr")

# The captures of the calls that this code runs inside. None while nothing is to be recorded.
_inside: contextvars.ContextVar[tuple[Capture, ...] | None] = contextvars.ContextVar(
    "provcache.printing", default=()
)
_lock = threading.RLock()


class _Tee:
    """Stands in for a stream while any call records it."""

    def __init__(self, name: str, stream: Any, captures: list[Capture]) -> None:
        self.unrecorded = stream
        self.captures = captures
        self._name = name

    def write(self, data: Any) -> Any:
        count = self.unrecorded.write(data)
        inside = _inside.get()
        for capture in list(self.captures) if inside is not None else ():
            if capture in (inside or ()) or capture.owns_thread():
                capture.add(self._name, data if isinstance(data, str) else bytes(data))
        return count

    def writelines(self, lines: Iterable[Any]) -> None:
        for line in lines:
            self.write(line)

    @property
    def buffer(self) -> _Tee:
        return _Tee(self._name, self.unrecorded.buffer, self.captures)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unrecorded, name)


class Capture:
    """What one call prints."""

    def __init__(self, hands_over: Callable[[], bool]) -> None:
        self._hands_over = hands_over
        self._older_threads = set(threading.enumerate())
        self._parts: list[tuple[str, list[Any]]] = []
        self._tees: dict[str, _Tee] = {}

    def owns_thread(self) -> bool:
        return self._hands_over() and threading.current_thread() not in self._older_threads

    def add(self, stream: str, data: str | bytes) -> None:
        if (
            self._parts
            and self._parts[-1][0] == stream
            and type(self._parts[-1][1][0]) is type(data)
        ):
            self._parts[-1][1].append(data)
        else:
            self._parts.append((stream, [data]))

    def printed(self) -> list[list[Any]]:
        """Each item is the name of a stream, and text or bytes."""
        return [[stream, pieces[0][:0].join(pieces)] for stream, pieces in self._parts]

    def start(self) -> None:
        with _lock:
            for name in _STREAMS:
                stream = getattr(sys, name)
                if stream is None:
                    continue
                tee = stream if isinstance(stream, _Tee) else _Tee(name, stream, [])
                tee.captures.append(self)
                self._tees[name] = tee
                setattr(sys, name, tee)
        self._outer = _inside.get()
        _inside.set((*(self._outer or ()), self))

    def stop(self) -> None:
        with _lock:
            for name, tee in self._tees.items():
                tee.captures.remove(self)
                if not tee.captures and getattr(sys, name) is tee:
                    setattr(sys, name, tee.unrecorded)
        _inside.set(self._outer)


def pause() -> Callable[[], object]:
    """Records nothing from here, until the result is called."""
    inside = _inside.get()
    _inside.set(None)
    return lambda: _inside.set(inside)


def replay(printed: list[list[Any]]) -> None:
    for name, data in printed:
        stream = sys.stderr if name == "stderr" else sys.stdout
        if isinstance(data, bytes) and hasattr(stream, "buffer"):
            stream.flush()
            stream.buffer.write(data)
        elif stream is not None:
            stream.write(data if isinstance(data, str) else data.decode(errors="replace"))


def reset_in_child() -> None:
    global _lock
    _lock = threading.RLock()
