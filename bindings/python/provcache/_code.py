"""What a piece of Python code is and what it refers to, as read from its bytecode."""

from __future__ import annotations

import bisect
import dis
import hashlib
import inspect
import textwrap
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_SETS_GLOBAL = ("STORE_GLOBAL", "DELETE_GLOBAL")
_LOADS_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_HAS_DOCSTRING = 0x4000000  # a flag of code, from Python 3.14
_REMEMBERED_MAX = 20_000


class Import(NamedTuple):
    module: str
    level: int  # the number of leading dots
    names: tuple[str, ...]  # those after `import` in `from ... import`


class Analysis(NamedTuple):
    """All of it covers the code nested in this too."""

    code: CodeType
    digest: str  # it does not depend on comments, docstrings, line numbers or file names
    chains: list[tuple[str, ...]]  # each global that it uses, with the attributes that follow
    imports: list[Import]
    names: frozenset[str]  # of globals and attributes alike
    nested: list[CodeType]


_remembered: dict[int, Analysis] = {}
_sources: dict[str, str] = {}


def digest_of(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def name_of(code: CodeType) -> str:
    return str(getattr(code, "co_qualname", code.co_name))


def _constant(value: Any) -> str:
    if isinstance(value, CodeType):
        return analyse(value).digest
    if isinstance(value, frozenset):
        return f"frozenset{sorted(map(_constant, value))}"
    if isinstance(value, tuple):
        return f"tuple{list(map(_constant, value))}"
    return hex(value) if type(value) is int else ascii(value)


def _digest(code: CodeType, steps: list[dis.Instruction]) -> str:
    """A docstring shifts the numbers of constants, and a line break can add a step that does nothing.
    So constants count by value, and jumps by the step that they lead to."""
    offsets = [step.offset for step in steps]

    def place(offset: int) -> int:
        return bisect.bisect_left(offsets, offset)

    flags = code.co_flags & ~_HAS_DOCSTRING
    parts: list[Any] = [flags, code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount]
    parts += [code.co_varnames, code.co_freevars, code.co_cellvars]
    for step in steps:
        if step.opcode in dis.hasconst:
            operand: Any = _constant(code.co_consts[step.arg or 0])
        elif step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            operand = place(step.argval)
        else:
            operand = (step.arg, step.argrepr)
        parts.append((step.opname, operand))
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        parts.append((place(entry.start), place(entry.end), place(entry.target), *entry[3:]))
    return digest_of(ascii(parts).encode())


def _chains(steps: list[dis.Instruction]) -> Iterator[tuple[str, ...]]:
    for index, step in enumerate(steps):
        if step.opname in _SETS_GLOBAL:
            yield (step.argval,)
        elif step.opname in _LOADS_GLOBAL:
            end = index + 1
            while steps[end].opname in _LOADS_ATTRIBUTE:
                end += 1
            yield tuple(link.argval for link in steps[index:end])


def _imports(steps: list[dis.Instruction]) -> Iterator[Import]:
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = steps[index - 2].argval, steps[index - 1].argval
            yield Import(step.argval, level, names or ())


def analyse(code: CodeType) -> Analysis:
    # Code objects compare by value, and slowly. An analysis keeps its own at its address.
    if known := _remembered.get(id(code)):
        return known

    steps = [s for s in dis.get_instructions(code) if s.opname not in ("NOP", "EXTENDED_ARG")]
    inner = [analyse(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    analysis = Analysis(
        code,
        _digest(code, steps),
        list(dict.fromkeys([*_chains(steps), *(chain for part in inner for chain in part.chains)])),
        [*_imports(steps), *(statement for part in inner for statement in part.imports)],
        frozenset(code.co_names).union(*(part.names for part in inner)),
        [nested for part in inner for nested in (part.code, *part.nested)],
    )
    if len(_remembered) >= _REMEMBERED_MAX:
        _remembered.clear()
        _sources.clear()
    _remembered[id(code)] = analysis
    return analysis


def source_of(code: CodeType) -> str:
    """For people to read. It is empty if the source cannot be found."""
    digest = analyse(code).digest
    if digest not in _sources:
        try:
            text = textwrap.dedent(inspect.getsource(code))
        except Exception:  # the file may have been edited into anything
            text = ""
        _sources[digest] = text.encode(errors="replace").decode().replace("\0", "")
    return _sources[digest]
