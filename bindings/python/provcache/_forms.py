"""The form of a value: JSON that says exactly what it is, with its bytes and arrays kept apart.

None, truth values, integers, finite floats and text stand for themselves. Any other form is a list
that begins with a tag. Equal values of one type have equal forms, however they were built.

A form may come from a stranger, so reading one imports no module that it names and calls no function
that it names.
"""

from __future__ import annotations

import base64
import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import json
import math
import pathlib
import struct
import sys
import types
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Form = Any
T = TypeVar("T")

_INTEGER_LIMIT = 2**63
_SMALL_BYTES = 256


class Unfit(Exception):
    """A value cannot be described or stored, or a stored one cannot be made again."""


class Codec(NamedTuple):
    """How to turn the values of one type into simpler ones, and back."""

    tag: str
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


_by_type: dict[type, Codec] = {}
_by_tag: dict[str, Codec] = {}
# Each of these gives the codec for a value of an optional library, or None.
finders: list[Callable[[Any], Codec | None]] = []


def add_codec(codec: Codec, *kinds: type) -> Codec:
    _by_tag[codec.tag] = codec
    _by_type.update(dict.fromkeys(kinds, codec))
    return codec


def module_name(name: object) -> str:
    """A worker of `multiprocessing` has another name for the main module."""
    return "__main__" if name == "__mp_main__" else str(name)


def class_name(kind: type) -> str:
    return f"{module_name(kind.__module__)}:{kind.__qualname__}"


def register(kind: type[T], encode: Callable[[T], Any], decode: Callable[[Any], T]) -> None:
    """Let values of another type be stored.

    `encode` turns one into a value that can be stored, and `decode` turns that back. Only a program
    that has registered the type can load it.
    """
    add_codec(Codec(f"registered {class_name(kind)}", encode, decode), kind)


def to_text(form: Form) -> str:
    return _ENCODER.encode(form)


_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def is_array(value: object) -> bool:
    numpy = sys.modules.get("numpy")
    return numpy is not None and type(value) in (numpy.ndarray, numpy.memmap)


def _find_class(name: str) -> Any:
    """Among the modules that are loaded, and without running any of their code."""
    module, _, path = name.partition(":")
    found: Any = sys.modules.get(module)
    for part in path.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return found if isinstance(found, type) else None


def _is_named_tuple(kind: type) -> bool:
    return issubclass(kind, tuple) and hasattr(kind, "_fields")


# ---- Writing ----


class Writer:
    """Gives the forms of values that can be made again."""

    def __init__(self) -> None:
        self.blobs: list[Any] = []  # bytes, and arrays in C order
        self._open: dict[int, int] = {}  # the depth of each value that is being written

    def whole(self, value: Any) -> Form:
        """The form of a value that is not part of another."""
        self.blobs = []
        return self.form(value)

    def form(self, value: Any) -> Form:
        kind = type(value)
        if kind is float:
            return value if math.isfinite(value) else ["float", struct.pack(">d", value).hex()]
        if kind is int:
            return value if -_INTEGER_LIMIT <= value < _INTEGER_LIMIT else ["int", hex(value)]
        if kind is str or kind is bool or value is None:
            return value
        if id(value) in self._open:
            return self.cycle(len(self._open) - self._open[id(value)])

        self._open[id(value)] = len(self._open)
        try:
            return self._compound(value, kind)
        except RecursionError:
            raise Unfit("it is nested too deeply") from None
        finally:
            del self._open[id(value)]

    def _compound(self, value: Any, kind: type) -> Form:
        if kind is list or kind is tuple:
            return [kind.__name__, *map(self.form, value)]
        if kind is dict:
            return ["dict", *[self.form(part) for item in list(value.items()) for part in item]]
        if kind is set or kind is frozenset:
            return [kind.__name__, *map(self.form, sorted(value, key=self._sort_key))]
        if kind is bytes:
            if len(value) <= _SMALL_BYTES:
                return ["bytes", base64.b64encode(value).decode()]
            return ["blob", self.blob(value)]
        if kind is types.FunctionType:
            return self.instance(value, kind)
        if is_array(value) and not value.dtype.hasobject:
            return ["array", self.blob(value)]

        codec = _by_type.get(kind) or next(filter(None, (find(value) for find in finders)), None)
        if codec is None:
            return self.instance(value, kind)
        self.note_class(kind)
        return [codec.tag, self.form(codec.encode(value))]

    def _sort_key(self, value: Any) -> tuple[str, list[bytes]]:
        """It does not depend on the order in which a set gives its members."""
        others, self.blobs = self.blobs, []
        try:
            return to_text(self.form(value)), list(map(bytes, self.blobs))
        finally:
            self.blobs = others

    def blob(self, value: Any) -> Form:
        self.blobs.append(value)
        return len(self.blobs) - 1

    def cycle(self, steps_back: int) -> Form:
        raise Unfit("it contains itself")

    def note_class(self, kind: type) -> None:
        """Sees the class of each value that is not built in."""

    def instance(self, value: Any, kind: type) -> Form:
        name = class_name(kind)
        if isinstance(value, enum.Enum):
            tag, state = "enum", value.value
        elif _is_named_tuple(kind):
            tag, state = "namedtuple", tuple(value)
        elif dataclasses.is_dataclass(kind):
            tag, state = "dataclass", attributes_of(value)
        else:
            raise Unfit(f"the type {kind.__qualname__} is unknown to provcache.register()")
        if _find_class(name) is not kind:
            raise Unfit(f"the class {kind.__qualname__} is not at the top of a module")
        return [tag, name, self.form(state)]


def attributes_of(instance: Any) -> dict[str, Any]:
    """Of a dataclass, whether or not it has slots."""
    names = [field.name for field in dataclasses.fields(instance)]
    fields = {name: getattr(instance, name) for name in names if hasattr(instance, name)}
    return fields | getattr(instance, "__dict__", {})


# ---- Reading ----


class Reader:
    """Makes values from their forms."""

    def __init__(self, blob: Callable[[int], bytes], array: Callable[[int], Any]) -> None:
        self._leaves: dict[str, Callable[[Any], Any]] = {
            "float": lambda digits: struct.unpack(">d", bytes.fromhex(digits))[0],
            "int": lambda digits: int(digits, 16),
            "bytes": base64.b64decode,
            "blob": blob,
            "array": array,
        }

    def value(self, form: Form) -> Any:
        if type(form) is not list:
            return form
        tag, *parts = form
        if tag in self._leaves:
            return self._leaves[tag](parts[0])

        values = [self.value(part) for part in parts]
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](values)
        if tag in _by_tag:
            return _by_tag[tag].decode(values[0])
        if tag in ("enum", "namedtuple", "dataclass"):
            return _make_instance(tag, *values)
        raise Unfit(f"this program cannot load the type '{tag}'")


_COLLECTIONS: dict[str, Callable[[list[Any]], Any]] = {
    "list": list,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "dict": lambda parts: dict(zip(parts[::2], parts[1::2], strict=True)),
}


def _make_instance(tag: str, name: str, state: Any) -> Any:
    kind = _find_class(name)
    if kind and tag == "enum" and issubclass(kind, enum.Enum):
        return kind(state)
    if kind and tag == "namedtuple" and _is_named_tuple(kind):
        return tuple.__new__(kind, state)
    if kind and tag == "dataclass" and hasattr(kind, "__dataclass_fields__"):
        instance = object.__new__(kind)
        for key, value in state.items():
            if isinstance(getattr(kind, key, None), property):
                raise Unfit(f"'{key}' is no field of {name}")
            object.__setattr__(instance, key, value)
        return instance
    raise Unfit(f"no module that is loaded has the {tag} {name}")


# ---- The standard library's types ----


def encode_zone(zone: datetime.tzinfo | None) -> Any:
    if zone is None:
        return None
    if type(zone) is datetime.timezone:
        return zone.__getinitargs__()  # type: ignore[attr-defined]
    if class_name(type(zone)) == "zoneinfo:ZoneInfo" and getattr(zone, "key", None):
        return zone.key  # type: ignore[attr-defined]
    raise Unfit(f"its time zone is a {type(zone).__qualname__}, and not a ZoneInfo")


def decode_zone(state: Any) -> datetime.tzinfo | None:
    if isinstance(state, str):
        import zoneinfo

        return zoneinfo.ZoneInfo(state)
    return None if state is None else datetime.timezone(*state)


_FACTORIES = {kind.__name__: kind for kind in (list, dict, set, int, float, str)}


def _encode_defaults(items: Any) -> Any:
    return items.default_factory.__name__, dict(items)


def _decode_defaults(state: Any) -> Any:
    return collections.defaultdict(_FACTORIES[state[0]], state[1])


def _find_defaults(value: Any) -> Codec | None:
    is_plain = (
        type(value) is collections.defaultdict and value.default_factory in _FACTORIES.values()
    )
    return _by_tag["defaultdict"] if is_plain else None


def _add_clock_type(kind: Any) -> None:
    def encode(moment: Any) -> Any:
        return moment.replace(tzinfo=None).isoformat(), encode_zone(moment.tzinfo), moment.fold

    def decode(state: Any) -> Any:
        return kind.fromisoformat(state[0]).replace(tzinfo=decode_zone(state[1]), fold=state[2])

    add_codec(Codec(kind.__name__, encode, decode), kind)


def _add_type(kind: Any, encode: Callable[[Any], Any]) -> None:
    """For a type that is made again from the arguments that `encode` gives."""
    add_codec(Codec(kind.__name__, encode, lambda arguments: kind(*arguments)), kind)


_add_clock_type(datetime.datetime)
_add_clock_type(datetime.time)
_add_type(datetime.date, lambda date: (date.year, date.month, date.day))
_add_type(datetime.timedelta, lambda span: (span.days, span.seconds, span.microseconds))
_add_type(complex, lambda number: (number.real, number.imag))
_add_type(fractions.Fraction, lambda number: (number.numerator, number.denominator))
_add_type(bytearray, lambda data: (bytes(data),))
_add_type(range, lambda steps: (steps.start, steps.stop, steps.step))
_add_type(slice, lambda steps: (steps.start, steps.stop, steps.step))
_add_type(collections.deque, lambda items: (list(items), items.maxlen))
add_codec(Codec("defaultdict", _encode_defaults, _decode_defaults))
finders.append(_find_defaults)
for _kind in (collections.OrderedDict, collections.Counter):
    _add_type(_kind, lambda items: (dict(items),))
for _text_kind in (decimal.Decimal, uuid.UUID, pathlib.PosixPath, pathlib.PurePosixPath):
    _add_type(_text_kind, lambda value: (str(value),))
