"""One call of a decorated function, from its arguments to its stored result."""

from __future__ import annotations

import contextvars
import functools
import inspect
import json
import keyword
import os
import platform
import re
import sys
import threading
import traceback
import types
from collections.abc import Iterable
from typing import Any

from . import _code, _core, _effects, _forms, _origins, _pages, _printing, _store, _uses, _values
from ._describe import Describer, cell_values
from ._forms import Unfit

_LABEL_MAX = 200
_RECORDS_KEPT = 1024
_IMMUTABLE = (float, int, str, bytes, complex)
_UNCHANGEABLE = (*_IMMUTABLE, bool, type(None))


class Function:
    """A decorated function, with its options."""

    def __init__(
        self, body: Any, version: str | int | None, ignore: Iterable[str], watch: bool
    ) -> None:
        inner = inspect.unwrap(body)
        if not isinstance(inner, types.FunctionType):
            raise TypeError(f"provcache decorates functions, and this is a {type(inner).__name__}")
        if inspect.isgeneratorfunction(body) or inspect.isasyncgenfunction(body):
            raise TypeError(f"{inner.__name__} is a generator; have it return a list instead")

        self.body = body
        self.inner = inner
        self.version = version
        self.watch = watch
        self.ignored = frozenset([ignore] if isinstance(ignore, str) else ignore)
        self.wrapper: Any = None
        # Another decorator may supply arguments of its own.
        self.signature = inspect.signature(body, follow_wrapped=bool(self.ignored))
        parameters = self.signature.parameters
        self._keywords = next((n for n, p in parameters.items() if p.kind is p.VAR_KEYWORD), None)
        if (unknown := self.ignored - parameters.keys()) and not self._keywords:
            raise TypeError(f"{inner.__name__} has no argument '{min(unknown)}' to ignore")
        is_plain = all(p.kind is p.POSITIONAL_OR_KEYWORD for p in parameters.values())
        self._positions = list(parameters) if is_plain and not self.ignored else None

        module = _forms.module_name(inner.__module__)
        name = inner.__qualname__.replace("<locals>.", "")
        name = name if module == "__main__" else f"{module}.{name}"
        self.name = re.sub(r"[^A-Za-z0-9_.]", "_", name)[-_LABEL_MAX:]
        code = f"Python {platform.python_version()}" if version is None else f"version {version!r}"
        self.identity = f"{code}: {ascii(name)[1:-1]}"
        self.description = (body if version is None else self.identity, sorted(self.ignored), watch)

    def arguments(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
        """Those that count, by name. Raises TypeError if they do not fit."""
        if self._positions is not None and not kwargs and len(args) == len(self._positions):
            found = dict(zip(self._positions, args, strict=True))
        else:
            bound = self.signature.bind(*args, **kwargs)
            bound.apply_defaults()
            found = {k: v for k, v in bound.arguments.items() if k not in self.ignored}
            if self._keywords in found:
                extra = found[self._keywords].items()
                found[self._keywords] = {k: v for k, v in extra if k not in self.ignored}
        if self.inner.__closure__:
            found |= {f"closure {name}": value for name, value in cell_values(self.inner).items()}
        return found


@functools.lru_cache(maxsize=4096)
def _label_for(name: str) -> str:
    label = re.sub(r"[^A-Za-z0-9_]", lambda c: "_" if c[0] == " " else f"u{ord(c[0]):x}", name)
    label = label[:_LABEL_MAX] if label[:1].isalpha() else f"arg{label}"[:_LABEL_MAX]
    return f"{label}arg" if label.endswith("_") or keyword.iskeyword(label) else label


def _take_label(name: str, taken: set[str]) -> str:
    label = _label_for(name)
    if label in taken:
        label = f"{label}_{len(taken)}"
    taken.add(label)
    return label


def have_one_hash(fresh: _core.Node, stored: _core.Node) -> bool:
    return bool(json.loads(_core.node_inspect_hash(fresh))["hash"] == _core.node_summary(stored)[2])


def load_origin(value: Any, store: str) -> tuple[_core.Node | None, bool]:
    """The node that a value came from, if any, and whether it was all of that."""
    origin = _origins.find(value)
    if origin is None or origin.store != store:
        return None, False
    try:
        return _core.node_load(_store.handle(store), origin.uuid), origin.is_whole
    except _core.Error:
        return None, False  # it has been deleted


# ---- What is under way ----

_calculation: contextvars.ContextVar[Calculation | None] = contextvars.ContextVar(
    "provcache.calculation", default=None
)
_workflow: contextvars.ContextVar[Workflow | None] = contextvars.ContextVar(
    "provcache.workflow", default=None
)
_running: list[Call] = []  # on all threads
_records: dict[str, _uses.Record] = {}  # by the UUID of the calculation that ran
_inherited: list[Call] = []  # these are the parent's, and must never be finished or freed here


def _before_fork() -> None:
    if (calculation := _calculation.get()) and calculation in _running:
        calculation.recorder.note_handing_over(True)


def _in_child() -> None:
    _inherited.extend(_running)
    _running.clear()
    _printing.reset_in_child()
    if _calculation.get():
        sys.setprofile(None)


os.register_at_fork(before=_before_fork, after_in_child=_in_child)


def enclosing_calculation() -> Calculation | None:
    calculation = _calculation.get()
    return calculation if calculation and calculation in _running else None


def link_to_workflow(process: _core.Process, store: str) -> None:
    """A thread does not inherit its context, so one that is newer than a workflow is taken as its."""
    if not _running or enclosing_calculation():
        return
    workflow = _workflow.get()
    if workflow is None:
        thread = threading.current_thread()
        around = [c for c in list(_running) if c.older_threads and thread not in c.older_threads]
        is_one_nest = len({call.thread for call in around}) == 1
        workflow = around[-1] if is_one_nest and isinstance(around[-1], Workflow) else None
    if workflow and workflow in _running and workflow.store == store:
        _core.set_caller(process, workflow.process)


class Call:
    """What calculations and workflows share. The steps are begin(), then serve() after a hit, or else
    start(), resume() and suspend() around the work, and succeed() or fail()."""

    is_workflow = False

    def __init__(self, function: Function, arguments: dict[str, Any], use_cache: bool) -> None:
        self.function = function
        self.arguments = arguments
        self.store = _store.current()
        self.handle = _store.handle(self.store)
        self.thread = threading.get_ident()
        self.older_threads: set[threading.Thread] = set()
        self.describer = Describer(function.inner.__globals__)
        self.process = _core.call_new(
            self.handle, function.name, function.identity, self.is_workflow, function.watch
        )
        if not use_cache:
            _core.disable_cache(self.process)
        link_to_workflow(self.process, self.store)

        self._labels: set[str] = set()
        labels = [_take_label(name, self._labels) for name in arguments]
        for label, (name, value) in zip(labels, arguments.items(), strict=True):
            try:
                self._set_input(label, value)
            except Unfit as error:
                self.on_unfit_argument(f"the argument '{name}' cannot be hashed, as {error}")

    def on_unfit_argument(self, reason: str) -> None:
        """A workflow can do without."""

    def _set_input(self, label: str, value: Any) -> None:
        stored, is_whole = load_origin(value, self.store)
        is_unchanged = is_whole and (type(value) in _IMMUTABLE or _pages.is_untouched(value))
        if stored is not None and is_unchanged:
            _core.set_input(self.process, label, stored)
            return

        fresh = _values.to_node(self.handle, value, self.describer)
        if stored is not None and is_whole and have_one_hash(fresh, stored):
            _core.set_input(self.process, label, stored)
            return
        _core.set_input(self.process, label, fresh)

        # It is not a stored result, but it may be made from some. That is history, and is not hashed.
        if stored is not None:
            self._link(f"{label}_from", stored)
        for name, part in _origins.parts_of(value) if stored is None else ():
            if (node := load_origin(part, self.store)[0]) is not None:
                self._link(f"{label}_{name}", node)

    def _link(self, name: str, node: _core.Node) -> None:
        _core.set_unhashed_input(self.process, _take_label(name, self._labels), node)

    def begin(self, milliseconds: int) -> bool | None:
        """Whether it is a hit. None if an identical call is still running after that long."""
        return _core.begin(self.process, lambda _: None, milliseconds)

    def serve(self) -> Any:
        raise NotImplementedError

    def start(self) -> None:
        self.older_threads = set(threading.enumerate())
        _running.append(self)

    def resume(self) -> Any:
        """Gives the profile function that the work runs under."""
        return None

    def suspend(self) -> None:
        pass

    def end_step(self, kept_profile: bool) -> None:
        """Follows each resume() that gave a profile function."""

    def stop(self) -> bool:
        """Returns False in a child of fork(), where the call is not ours to end."""
        if self not in _running:
            return False
        _running.remove(self)
        return True

    def succeed(self, result: Any) -> Any:
        raise NotImplementedError

    def fail(self, error: BaseException) -> None:
        if self in _inherited:
            return
        self.stop()
        is_stop = not isinstance(error, Exception)
        text = "".join(traceback.format_exception(error)).rstrip().replace("\0", "")
        try:
            code = _core.ECANCELLED if is_stop else _core.EFAILED
            _core.finish(self.process, code, text.encode(errors="replace").decode())
        except _core.Error:
            return  # it gives back the failure that it was told of


class Workflow(Call):
    is_workflow = True

    def start(self) -> None:
        super().start()
        _core.add_source_code(
            self.process, _uses.SOURCE_FILE, _code.source_of(self.function.inner.__code__)
        )
        self._outer = _workflow.get()
        _workflow.set(self)

    def stop(self) -> bool:
        if self in _running:
            _workflow.set(self._outer)
        return super().stop()

    def succeed(self, result: Any) -> Any:
        if not self.stop():
            return result
        labels: set[str] = set()
        whole = load_origin(result, self.store)[0]
        for name, part in [("", result)] if whole is not None else _origins.parts_of(result):
            if (node := load_origin(part, self.store)[0]) is not None:
                label = _take_label(f"result_{name}" if name else "result", labels)
                _core.set_output(self.process, label, node)
        _core.finish(self.process, 0, None)
        return result


class Calculation(Call):
    recorder: _uses.Recorder  # once it has started

    def __init__(self, function: Function, arguments: dict[str, Any], use_cache: bool) -> None:
        self._outer = enclosing_calculation()
        self._doubt: str | None = None
        self._accepted: tuple[_uses.Record, _uses.Survey] | None = None
        self._root = function.body if function.version is None else None
        super().__init__(function, arguments, use_cache)
        if self._doubt:
            _core.set_not_cached(self.process, self._doubt.encode(errors="replace"))

    def on_unfit_argument(self, reason: str) -> None:
        self._doubt = self._doubt or f"{reason}; name it in `ignore` if it does not matter"

    # ---- Looking up ----

    def begin(self, milliseconds: int) -> bool | None:
        # A calculation around this one learns which files a hit depends on by seeing them checked.
        hides = _running and not self._outer and not self._outers_on_other_threads()
        was_hidden = _core.set_hidden(0, True) if hides else False
        try:
            is_hit = _core.begin(self.process, self._judge, milliseconds)
            if is_hit is None and self._waits_for_itself():
                raise RecursionError(f"{self.function.name} calls itself with the same arguments")
            return is_hit
        finally:
            if hides:
                _core.set_hidden(0, was_hidden)

    def _outers_on_other_threads(self) -> list[Calculation]:
        """Those that this call may be working for."""
        return [
            call
            for call in list(_running)
            if isinstance(call, Calculation) and call.recorder.hands_over and call is not self
        ]

    def _waits_for_itself(self) -> bool:
        own = json.loads(_core.node_inspect_hash(_core.process_node(self.process)))["hash"]
        outer = self._outer
        while outer and outer.hash != own:
            outer = outer._outer
        return outer is not None

    def _judge(self, source: _core.Node) -> str | None:
        def read_source() -> str:
            return _core.node_read(source, _uses.SOURCE_FILE.encode()).decode()

        uuid, _, _, original = _core.node_summary(source)
        survey = _uses.Survey(self.describer.copy(), self._root)
        was_hidden = _core.set_hidden(0, True)
        try:
            record = _records.get(original or uuid)
            if record is None:
                if len(_records) >= _RECORDS_KEPT:
                    _records.clear()
                record = _uses.Record(_core.node_read(source, _uses.RECORD_FILE.encode()))
                _records[original or uuid] = record
            change = record.find_change(survey, read_source) or self._find_invalid(record.calls)
            self._accepted = (record, survey)
        except Exception as error:
            change = f"what it used cannot be checked: {error}"
        finally:
            _core.set_hidden(0, was_hidden)
        return change and change.encode(errors="replace").decode()

    def _find_invalid(self, uuids: list[str]) -> str | None:
        for uuid in uuids:
            try:
                node = _core.node_load(self.handle, uuid)
            except _core.Error:
                continue  # it is in another store
            if not _core.node_is_valid(node):
                return f"the calculation {uuid[:8]}, which it called, was invalidated"
        return None

    def _tell_outers(self) -> None:
        uuid, _, _, original = _core.node_summary(_core.process_node(self.process))
        for recorder in self._outer.recorder.chain() if self._outer else ():
            recorder.calls.add(original or uuid)

    def serve(self) -> Any:
        """Raises Unfit if the result cannot be made again in this program."""
        node = _core.process_output(self.process, "result")
        if node is None or self._accepted is None:
            raise Unfit("it is not a result of Python")
        result = _values.from_node(node)
        printed = _core.process_output(self.process, "printed")
        if printed is not None:
            _printing.replay(_values.from_node(printed))
        if self._outer:
            self._outer.recorder.note_served(*self._accepted)
            self._tell_outers()
        _origins.remember(result, self.store, _core.node_summary(node)[0])
        return result

    # ---- Running ----

    def _argument_digests(self, describer: Describer) -> dict[str, str]:
        """Of those that a call could change."""
        digests = {}
        for name, value in self.arguments.items():
            if type(value) not in _UNCHANGEABLE:
                digests[name] = "" if _pages.is_untouched(value) else describer.digest(value)
        return digests

    def start(self) -> None:
        was_hidden = _core.set_hidden(0, True)
        try:
            _effects.hide_background_threads()
            self.hash = _core.node_summary(_core.process_node(self.process))[2]
            self._state = _effects.ProcessState()
            self._modules_before = len(sys.modules)
            self.describer = Describer(self.describer.home)
            self._digests = {} if self._doubt else self._argument_digests(self.describer)
        finally:
            _core.set_hidden(0, was_hidden)

        outer = self._outer.recorder if self._outer else None
        recorder = self.recorder = _uses.Recorder(self.describer, self._root, outer)
        self._sieve = _core.sieve_new(recorder.notice)
        self._capture = _printing.Capture(lambda: recorder.hands_over)
        recorder.start()
        self._capture.start()
        _calculation.set(self)
        super().start()

    def resume(self) -> Any:
        # The thread is hidden if this call is made by a module that another is importing.
        self._was_hidden = _core.set_hidden(0, False)
        _core.set_suspended(self.process, False)
        return self._sieve

    def suspend(self) -> None:
        _core.set_suspended(self.process, True)

    def end_step(self, kept_profile: bool) -> None:
        if not kept_profile:
            self._doubt = self._doubt or "a profiler took over, so its code was not seen"
        _core.set_hidden(0, self._was_hidden)

    def stop(self) -> bool:
        if self in _running:
            self._capture.stop()
            _calculation.set(self._outer)
        return super().stop()

    def fail(self, error: BaseException) -> None:
        was_hidden = _core.set_hidden(0, True)
        try:
            super().fail(error)
        finally:
            _core.set_hidden(0, was_hidden)

    def succeed(self, result: Any) -> Any:
        if not self.stop():
            return result
        was_hidden = _core.set_hidden(0, False)
        try:
            if self.function.watch:
                _effects.show_shared_objects()
        except Unfit as error:
            self._doubt = self._doubt or str(error)

        _core.set_hidden(0, True)
        try:
            self._conclude(result)
        except Exception as error:
            # The work is done, and is not to be lost to a full disk or a faulty codec.
            self.fail(error)
            _store.say_once(f"the result of {self.function.name} was not stored: {error}")
        finally:
            _core.set_hidden(0, was_hidden)
        return result

    def _conclude(self, result: Any) -> None:
        node = None
        try:
            node = _values.to_node(self.handle, result, _forms.Writer())
            _core.set_output(self.process, "result", node)
        except Unfit as error:
            self._doubt = self._doubt or f"its result cannot be stored, as {error}"
        if printed := self._capture.printed():
            text = _values.to_node(self.handle, printed, _forms.Writer())
            _core.set_output(self.process, "printed", text)

        try:
            self._add_record()
        except Unfit as error:
            _core.set_not_cached(self.process, str(error).encode(errors="replace"))
        _core.finish(self.process, 0, None)

        facts = json.loads(_core.node_value(_core.process_node(self.process)))
        if "not_cached" in facts:
            _store.say_once(f"{self.function.name} is not cached: {facts['not_cached']}")
        self._tell_outers()
        if node is not None:
            _origins.remember(result, self.store, _core.node_summary(node)[0])

    def _add_record(self) -> None:
        if self._doubt:
            raise Unfit(self._doubt)
        describer = Describer(self.describer.home)
        for name, digest in self._argument_digests(describer).items():
            if digest != self._digests.get(name):
                raise Unfit(f"it changed its argument '{name}'; have it work on a copy")
        self._state.check_unchanged(
            starts_processes=self.recorder.starts_processes,
            draws=self.recorder.names_random(),
            imports=len(sys.modules) != self._modules_before,
        )

        record, source = self.recorder.finish(describer)
        _core.add_source_code(self.process, _uses.RECORD_FILE, record)
        source = source or _code.source_of(self.function.inner.__code__)
        _core.add_source_code(self.process, _uses.SOURCE_FILE, source)
        for name in self.recorder.variables:
            _core.use_variable(self.process, os.fsencode(name))
