"""Aspects of the user's functions and classes that count only for code that asks about them.

Which object it asks about cannot be told, so an aspect covers all that a describer has met.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ._describe import Describer, Namespace, annotations_of, code_name
from ._forms import class_name

_GATHERS_ARGUMENTS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS

Findings = Iterator[tuple[str, Any]]  # the name of a function or a class, and what it has


def _subclasses(describer: Describer) -> Findings:
    # The list grows as the subclasses are described, and so theirs follow.
    for kind in describer.users_classes:
        yield class_name(kind), type.__subclasses__(kind)


def _hints(owner: Any, namespace: Namespace) -> Any:
    """An annotation that is a string stands for the globals that it names."""
    annotations = annotations_of(owner)
    text = " ".join(value for value in annotations.values() if isinstance(value, str))
    named = {name: namespace[name] for name in re.findall(r"\w+", text) if name in namespace}
    return annotations, named


def _signatures(describer: Describer) -> Findings:
    """The defaults of a function count in any case."""
    for function in list(describer.functions):
        code, namespace = function.__code__, function.__globals__
        gathers = code.co_flags & _GATHERS_ARGUMENTS
        count = code.co_argcount + code.co_kwonlyargcount + gathers.bit_count()
        parameters = code.co_varnames[:count], code.co_posonlyargcount, code.co_argcount, gathers
        yield code_name(code, namespace), (parameters, _hints(function, namespace))
    for kind in list(describer.users_classes):
        name = class_name(kind)
        yield name, _hints(kind, describer.namespace(name.partition(":")[0]) or {})


def _docstrings(describer: Describer) -> Findings:
    for function in list(describer.functions):
        yield code_name(function.__code__, function.__globals__), function.__doc__
    for kind in list(describer.users_classes):
        yield class_name(kind), vars(kind).get("__doc__")


class Aspect(NamedTuple):
    words: str  # as the subject of "changed"
    asked_by: set[str]  # the names in code that make it count
    find: Callable[[Describer], Findings]


# Each may lead to more functions and classes, which those after it then cover.
ASPECTS = {
    "subclasses": Aspect("the subclasses of a class", {"__subclasses__"}, _subclasses),
    "signatures": Aspect(
        "a signature or an annotation",
        {"signature", "getfullargspec", "get_type_hints", "get_annotations", "__annotations__"},
        _signatures,
    ),
    "docstrings": Aspect("a docstring", {"__doc__", "getdoc"}, _docstrings),
}


def digest(aspect: str, describer: Describer) -> str:
    describer.describe_classes()
    found = {(name, describer.digest(value)) for name, value in ASPECTS[aspect].find(describer)}
    return describer.digest(sorted(found))
