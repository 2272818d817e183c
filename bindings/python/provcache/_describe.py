"""Describing any value well enough to tell whether it has changed. Such a form is never read back.

A function or a class of the user's is described by its name. The describer notes that it has met it,
as its code counts only if that runs. A library's is described by its name alone, and the library is
noted.
"""

from __future__ import annotations

import copyreg
import dataclasses
import enum
import functools
import hashlib
import inspect
import sys
import types
import typing
from typing import Any

from . import _code, _forms, _libraries, _science
from ._forms import Form, Unfit, class_name

Namespace = dict[str, Any]

# These carry nothing that a result may depend on, or else are seen in another way.
_STATELESS = {
    *["_thread:lock", "_thread:RLock", "threading:Semaphore", "threading:BoundedSemaphore"],
    *["asyncio.locks:Lock", "asyncio.locks:Semaphore", "asyncio.locks:BoundedSemaphore"],
    *["logging:Logger", "logging:RootLogger", "logging:LoggerAdapter"],
    *["concurrent.futures.thread:ThreadPoolExecutor", "os:_Environ", "weakref:WeakKeyDictionary"],
    *["builtins:object", "builtins:member_descriptor", "builtins:getset_descriptor"],
    *["_collections:_tuplegetter", "collections:_tuplegetter"],
}
_DATA_DUNDERS = {"__slots__", "__match_args__", "__hash__", "__array_priority__"}
_LRU_CACHE: Any = type(functools.lru_cache(len))
_PICKLE_PROTOCOL = 4
_OBJECTS_MAX = 1_000_000


def is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def namespace_name(namespace: Namespace) -> str:
    return _forms.module_name(namespace.get("__name__"))


def code_name(code: types.CodeType, namespace: Namespace) -> str:
    return f"{namespace_name(namespace)}:{_code.name_of(code)}"


def cell_values(function: types.FunctionType) -> dict[str, Any]:
    """The variables of its closure that are set."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:
            continue
    return values


def _digest_blob(blob: Any) -> str:
    if type(blob) is bytes:
        return _code.digest_of(blob)
    array = _science.in_c_order(blob)
    digest = hashlib.sha256(_science.npy_header(array))
    digest.update(array.reshape(-1).view("uint8") if array.nbytes else b"")
    return digest.hexdigest()


class Describer(_forms.Writer):
    """Describes values for one function, whose globals are `home`."""

    def __init__(self, home: Namespace) -> None:
        super().__init__()
        self.home = home
        self.functions: list[types.FunctionType] = []  # the user's, each time that one is met
        self.modules: list[types.ModuleType] = []  # the user's that were met as values
        self.libraries: set[str] = set()
        self.memoised: list[Any] = []  # the user's functions under functools.lru_cache
        self.random_methods: set[str] = set()  # of the global generators
        self.runs_unseen = False  # a function was met that may run as compiled code
        self.classes: dict[str, list[str]] = {}  # the digests of the user's, by name
        self.users_classes: list[type] = []
        self._known_classes: set[int] = set()
        self._pending_classes: list[type] = []
        self._keeps_blobs = True
        self._objects: dict[int, tuple[int, Any]] = {}  # of the value that is being described
        self._objects_written = 0

    def copy(self) -> Describer:
        """One that has met the functions and the classes that this one has."""
        other = Describer(self.home)
        other.functions = list(self.functions)
        other.users_classes = list(self.users_classes)
        other._known_classes = set(self._known_classes)
        other._pending_classes = list(self._pending_classes)
        other.classes = dict(self.classes)
        return other

    def digest(self, value: Any) -> str:
        self._keeps_blobs = False
        try:
            return _code.digest_of(_forms.to_text(self.whole(value)).encode())
        finally:
            self._keeps_blobs = True

    def digest_function(self, function: Any) -> str:
        """As digest(), and quicker for one of this module that is nothing but its code."""
        if type(function) is not types.FunctionType or function.__globals__ is not self.home:
            return self.digest(function)
        has_state = function.__closure__ or function.__defaults__ or function.__kwdefaults__
        if has_state or vars(function) or _libraries.library_of(self.home):
            return self.digest(function)
        self.functions.append(function)
        return "plain"

    def describe_classes(self) -> None:
        """Brings `classes` up to date with all that has been met."""
        while self._pending_classes:
            kind = self._pending_classes.pop()
            try:
                digest = self.digest(_class_body(kind))
            except Unfit as error:
                raise Unfit(f"the class {kind.__name__} cannot be hashed, as {error}") from None
            self.classes[class_name(kind)] = sorted(
                [*self.classes.get(class_name(kind), []), digest]
            )

    def namespace(self, name: str) -> Namespace | None:
        if name == namespace_name(self.home):
            return self.home
        return getattr(sys.modules.get(name), "__dict__", None)

    def can_find(self, namespace: Namespace) -> bool:
        """Whether another process could find these globals by their name."""
        return self.namespace(namespace_name(namespace)) is namespace

    # ---- The steps of a writer ----

    def whole(self, value: Any) -> Form:
        self._objects, self._objects_written = {}, 0
        return super().whole(value)

    def blob(self, value: Any) -> Form:
        return super().blob(value) if self._keeps_blobs else _digest_blob(value)

    def cycle(self, steps_back: int) -> Form:
        return ["cycle", steps_back]

    def note_class(self, kind: type) -> None:
        if id(kind) in self._known_classes:
            return
        self._known_classes.add(id(kind))
        if library := _libraries.library_named(kind.__module__):
            self.libraries.add(library)
        else:
            self.users_classes.append(kind)
            self._pending_classes.append(kind)

    def instance(self, value: Any, kind: type) -> Form:
        if kind is types.FunctionType:
            return self._function(value)
        if name := random_function(value):
            self.random_methods.add(name)
            return ["random", str(getattr(value, "__module__", None)), name]
        if (origin := typing.get_origin(value)) is not None and origin is not value:
            return ["generic", class_name(kind), self.form((origin, typing.get_args(value)))]
        if isinstance(value, type):
            self.note_class(value)
            return ["class", class_name(value)]
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if kind is types.MethodType or kind is types.BuiltinFunctionType:
            return self._method(value)
        if kind is _LRU_CACHE:
            return self._memoised(value)

        self.note_class(kind)
        name = class_name(kind)
        is_stream = any(
            value is s for s in (sys.__stdout__, sys.__stderr__, sys.stdout, sys.stderr)
        )
        if is_stream or name == "provcache._printing:_Tee":
            return ["stream"]
        if name in _STATELESS:
            return ["stateless", name]
        if isinstance(value, enum.Enum):
            return ["enum", name, self.form(value.value)]
        if dataclasses.is_dataclass(kind):
            return ["dataclass", name, self.form(_forms.attributes_of(value))]
        if isinstance(value, tuple) and hasattr(kind, "_fields"):
            return ["namedtuple", name, self.form(tuple(value))]
        return self._object(value, kind)

    def _object(self, value: Any, kind: type) -> Form:
        """Objects may form a web, with more paths through it than could ever be walked."""
        if id(value) in self._objects:
            return ["same", self._objects[id(value)][0]]
        self._objects_written += 1
        if self._objects_written > _OBJECTS_MAX:
            raise Unfit("it holds too many objects")
        self._objects[id(value)] = (len(self._objects), value)
        return ["object", class_name(kind), self.form(self._state(value, kind))]

    def _sort_key(self, value: Any) -> tuple[str, list[bytes]]:
        count = len(self._objects)
        key = super()._sort_key(value)
        while len(self._objects) > count:
            self._objects.popitem()
        return key

    # ---- Code ----

    def _function(self, function: types.FunctionType) -> Form:
        code, namespace = function.__code__, function.__globals__
        if (options := vars(function).get("_provcache")) and options.wrapper is function:
            return ["provcache", self.form(options.description)]

        library = _libraries.library_of(namespace)
        if library:
            self.libraries.add(library)
            if _is_exported(function):
                return ["function", code_name(code, namespace)]
        if library and "registry" in vars(function):  # functools.singledispatch
            return ["dispatch", self.form(dict(vars(function)["registry"]))]

        attributes = {k: v for k, v in vars(function).items() if not is_special(k)}
        attributes.pop("_provcache", None)
        cells = cell_values(function) if function.__closure__ else None
        parts: list[Any] = [function.__defaults__, function.__kwdefaults__, cells]
        parts.append(attributes or None)
        if not library and self.can_find(namespace):
            self.functions.append(function)
        elif not library:
            # It was made by exec(), so all that it may use is described here and now.
            analysis = _code.analyse(code)
            names = sorted({chain[0] for chain in analysis.chains} & namespace.keys())
            parts += [analysis.digest, {name: namespace[name] for name in names}]
        return ["function", code_name(code, namespace), *map(self.form, parts)]

    def _module(self, module: types.ModuleType) -> Form:
        namespace = vars(module)
        if library := _libraries.library_of(namespace):
            self.libraries.add(library)
        elif self.can_find(namespace):
            self.modules.append(module)
        else:
            return ["module", self.form({k: v for k, v in namespace.items() if not is_special(k)})]
        return ["module", namespace_name(namespace)]

    def _method(self, method: Any) -> Form:
        owner = method.__self__
        if isinstance(owner, types.ModuleType) and not _libraries.library_of(vars(owner)):
            owner = owner.__name__  # an extension of the user's counts by its file
        return ["method", self.form(getattr(method, "__func__", method.__name__)), self.form(owner)]

    def _memoised(self, wrapper: Any) -> Form:
        if not _libraries.library_named(getattr(wrapper, "__module__", None)):
            self.memoised.append(wrapper)
        return ["memoised", self.form(wrapper.__wrapped__)]

    # ---- Other objects ----

    def _state(self, value: Any, kind: type) -> Any:
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        if isinstance(value, property):
            return value.fget, value.fset, value.fdel
        if isinstance(value, functools.cached_property):
            return value.func
        if isinstance(value, types.MappingProxyType):
            return dict(value)
        if isinstance(value, types.CodeType):
            return _code.analyse(value).digest
        if kind.__module__ == "typing":
            return repr(value)
        if kind.__module__ == "ctypes" and hasattr(kind, "_func_flags_"):
            return None  # a shared object counts by its file
        if kind.__name__ == "_FuncPtr":
            return value.__name__, repr(value.argtypes), repr(value.restype)

        # Numba and the like keep the function that they compile. It never runs as Python.
        attributes = getattr(value, "__dict__", {})
        compiled = attributes.get("py_func") or attributes.get("__wrapped__")
        if type(compiled) is types.FunctionType and not _libraries.library_of(compiled.__globals__):
            self.runs_unseen = True
            if "py_func" in attributes:
                return compiled, repr(attributes.get("targetoptions"))
        return self._reduce(value, kind)

    def _reduce(self, value: Any, kind: type) -> Any:
        """All that pickle would keep of it."""
        try:
            reducer = copyreg.dispatch_table.get(kind)
            parts: Any = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
            if isinstance(parts, str):
                return parts, getattr(value, "__wrapped__", None)
            return [*parts[:3], *(list(items or ()) for items in parts[3:5])]
        except Exception as error:
            if callable(value) and self._is_librarys_own(value):
                return value.__module__, value.__name__
            raise Unfit(f"the state of a {kind.__qualname__} cannot be read") from error

    def _is_librarys_own(self, value: Any) -> bool:
        module, name = getattr(value, "__module__", None), getattr(value, "__name__", "")
        library = _libraries.library_named(module)
        if not library or getattr(sys.modules.get(str(module)), name, None) is not value:
            return False
        self.libraries.add(library)
        return True


def _is_exported(function: types.FunctionType) -> bool:
    """Whether a library's function is part of it, and was not made from the user's values."""
    if not function.__closure__ and "<locals>" not in function.__qualname__:
        return True
    found: Any = sys.modules.get(function.__module__)
    for part in function.__qualname__.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return found is function and _libraries.library_named(function.__module__) is not None


def random_function(value: object) -> str | None:
    """Its name, if it is one of those that use a global random generator."""
    name = getattr(value, "__name__", None) if callable(value) else None
    if not isinstance(name, str) or isinstance(value, type) or name == "default_rng":
        return None
    modules = (sys.modules.get("random"), sys.modules.get("numpy.random"))
    return name if any(getattr(module, name, None) is value for module in modules) else None


def annotations_of(owner: Any) -> dict[str, Any]:
    """Those of a class or a function."""
    try:
        return dict(inspect.get_annotations(owner))
    except NameError:  # from Python 3.14 they are evaluated late, and may name what is not there
        return {"": owner.__annotate__.__code__}


def _class_body(kind: type) -> Any:
    members = {}
    for name, member in vars(kind).items():
        is_code = hasattr(type(member), "__get__") or callable(member)
        if is_special(name) and not is_code and name not in _DATA_DUNDERS:
            continue
        is_enums_own = issubclass(kind, enum.Enum) and name[0] == name[-1] == "_"
        if name not in ("_abc_impl", "__annotate_func__") and (is_code or not is_enums_own):
            members[name] = member
    fields = vars(kind).get("__dataclass_fields__", {})
    metadata = {name: dict(field.metadata) for name, field in fields.items()}
    return kind.__bases__, type(kind), dict(sorted(members.items())), annotations_of(kind), metadata
