"""What a call may do to its process, and that a hit would not do again."""

from __future__ import annotations

import os
import sys
import threading
from typing import Any

from . import _core, _libraries
from ._forms import Unfit
from ._uses import RANDOM_DOUBT

# Threads of these packages keep a notebook or a debugger going, and have no part in any result.
_BACKGROUND_PACKAGES = ("ipykernel", "IPython", "jupyter_client", "debugpy", "pydevd", "tqdm")

_hidden_threads: set[int] = set()


def hide_background_threads() -> None:
    found = set()
    for thread in threading.enumerate():
        modules = (type(thread).__module__, getattr(vars(thread).get("_target"), "__module__", ""))
        if thread.native_id and any(str(m).startswith(_BACKGROUND_PACKAGES) for m in modules):
            found.add(thread.native_id)
    # A kernel may run cells on a thread of its own.
    found.discard(threading.get_native_id())
    for thread_id in found ^ _hidden_threads:
        _core.set_hidden(thread_id, thread_id in found)
    _hidden_threads.clear()
    _hidden_threads.update(found)


def _random_states() -> dict[str, Any]:
    states = {}
    if hasattr(random := sys.modules.get("random"), "getstate"):
        states["random"] = random.getstate()  # type: ignore[union-attr]
    if hasattr(numpy := sys.modules.get("numpy.random"), "get_state"):
        state = numpy.get_state(legacy=False)  # type: ignore[union-attr]
        parts = [*state.pop("state").values(), *state.values()]
        states["numpy"] = [part.tobytes() if hasattr(part, "tobytes") else part for part in parts]
    return states


def _workers() -> set[int]:
    """The processes that are waiting to be given work."""
    module = sys.modules.get("multiprocessing.process")
    found = {child.pid for child in module.active_children()} if module else set()
    server = getattr(sys.modules.get("multiprocessing.forkserver"), "_forkserver", None)
    return found | {pid for pid in [getattr(server, "_forkserver_pid", None)] if pid}


class ProcessState:
    """The state of the process before a call."""

    def __init__(self) -> None:
        self._random = _random_states()
        self._folder = os.getcwd()
        self._variables = dict(os.environb._data)  # type: ignore[attr-defined]
        self._had_workers = bool(_workers())

    def check_unchanged(self, starts_processes: bool, draws: bool, imports: bool) -> None:
        """Each flag says what the call may have done. Importing a library may set variables."""
        states = _random_states()
        is_new = draws and states.keys() != self._random.keys()
        if is_new or any(states[name] != state for name, state in self._random.items()):
            raise Unfit(RANDOM_DOUBT)
        if os.getcwd() != self._folder:
            raise Unfit("it changed the current folder, which a hit would not do")
        if not imports and os.environb._data != self._variables:  # type: ignore[attr-defined]
            raise Unfit("it changed an environment variable, which a hit would not do")
        if starts_processes and self._had_workers:
            raise Unfit("it may have used worker processes that were started before it, unwatched")


def show_shared_objects() -> None:
    """Opens the user's native code under the watch, which did not see it being loaded earlier."""
    for path in _libraries.users_shared_objects():
        if path.endswith(" (deleted)"):
            name = path.removesuffix(" (deleted)")
            raise Unfit(f"'{name}' was replaced after it was loaded; restart Python")
        try:
            # By this name, a copy of the project checks its own.
            inside = os.path.relpath(path)
            os.close(os.open(path if inside.startswith("../") else inside, os.O_RDONLY))
        except OSError as error:
            raise Unfit(f"'{path}' is loaded, and cannot be read") from error
