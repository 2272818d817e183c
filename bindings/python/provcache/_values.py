"""Values as nodes.

A value becomes the typed node that fits it best, so that C, queries and AiiDA can read it. Where that
node does not say exactly what the value was, as for a tuple or a dict in an order of its own, it also
holds the value's form in the file `python.json`. The form's arrays and bytes are the files `N.npy`
and `N.bin`. A value that no type fits is a "data.python" node with only these files.
"""

from __future__ import annotations

import contextlib
import json
import math
import re
from typing import Any

from . import _core, _forms, _pages, _science
from ._forms import Form, Unfit

_FORM_FILE = "python.json"
_ATTRIBUTE_BYTES_MAX = 1 << 20
_STRUCTURE_ATOMS_MAX = 10_000
_NOT_IN_ATTRIBUTES = re.compile("[\0\ud800-\udfff]")
_SORTING_DECODER = json.JSONDecoder(object_pairs_hook=lambda pairs: dict(sorted(pairs)))

# In the order of prov_dtype, which begins with 1.
_DTYPES = [
    *["bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"],
    *["float32", "float64", "complex64", "complex128"],
]


class _NotPlain(Exception):
    pass


class _Plain:
    """Turns a form into the plain JSON that is nearest to it, and notes whether that is exact."""

    def __init__(self) -> None:
        self.is_exact = True

    def value(self, form: Form) -> Any:
        if type(form) is str and _NOT_IN_ATTRIBUTES.search(form):
            raise _NotPlain
        if type(form) is not list:
            return form

        tag = form[0]
        self.is_exact &= tag in ("list", "dict")
        if tag in ("list", "tuple"):
            return [self.value(part) for part in form[1:]]
        if tag == "dict":
            return self._members(form[1::2], form[2::2])
        if tag in ("dataclass", "namedtuple"):
            return self.value(form[2])
        if tag == "numpy scalar" and form[1][0] == "tuple":
            return self.value(form[1][2])
        raise _NotPlain

    def _members(self, keys: list[Form], values: list[Form]) -> dict[str, Any]:
        if any(type(key) is not str for key in keys):
            raise _NotPlain
        # A node's hash does not depend on the order of its keys.
        self.is_exact &= keys == sorted(keys)
        return dict(zip(map(self.value, keys), map(self.value, values), strict=True))


def _plain_node(store: _core.Store, form: Form) -> tuple[_core.Node | None, bool]:
    plain = _Plain()
    with contextlib.suppress(_NotPlain, _core.Error):
        text = _forms.to_text(plain.value(form))
        if len(text) <= _ATTRIBUTE_BYTES_MAX:
            return _core.value_new(store, text), plain.is_exact
    return None, False


def _structure_node(store: _core.Store, atoms: Any) -> _core.Node | None:
    import numpy

    if len(atoms) > _STRUCTURE_ATOMS_MAX:
        return None
    sites = numpy.zeros(len(atoms), [("symbol", "S8"), ("position", "f8", 3)])
    sites["symbol"], sites["position"] = atoms.get_chemical_symbols(), atoms.positions
    cell = numpy.ascontiguousarray(atoms.cell.array, "f8")
    open_axes = sum(1 << axis for axis in range(3) if not atoms.pbc[axis])
    try:
        return _core.structure_new(
            store, open_axes, _science.address_of(cell), _science.address_of(sites), len(atoms)
        )
    except _core.Error:
        return None  # as for a dummy atom


def is_typed_array(value: Any) -> bool:
    """Whether it becomes a "data.array" node."""
    return _forms.is_array(value) and value.dtype.isnative and value.dtype.name in _DTYPES


def _array_node(store: _core.Store, value: Any) -> _core.Node:
    import numpy

    array = _science.in_c_order(value)
    shape = numpy.array(array.shape, numpy.uintp)
    dtype = _DTYPES.index(array.dtype.name) + 1
    return _core.array_new(
        store, dtype, array.ndim, _science.address_of(shape), _science.address_of(array)
    )


def _add_form(node: _core.Node, form: Form, blobs: list[Any]) -> None:
    _core.node_add_file(node, _FORM_FILE, _forms.to_text(form).encode(), 0, 0)
    for number, blob in enumerate(blobs):
        if type(blob) is bytes:
            _core.node_add_file(node, f"{number}.bin", blob, 0, 0)
            continue
        array = _science.in_c_order(blob)
        header = _science.npy_header(array)
        _core.node_add_file(node, f"{number}.npy", header, _science.address_of(array), array.nbytes)


def to_node(store: _core.Store, value: Any, writer: _forms.Writer) -> _core.Node:
    """An unstored node. The writer decides which types it takes."""
    if type(value) is float:
        return _core.float_new(store, value)
    if type(value) is int and value.bit_length() < 63:
        return _core.value_new(store, str(value))
    if is_typed_array(value):
        return _array_node(store, value)

    form = writer.whole(value)
    if _science.is_atoms(value):
        node, is_exact = _structure_node(store, value), False
    else:
        node, is_exact = _plain_node(store, form)

    if node is None:
        node = _core.node_new(store, "data.python")
        _core.node_set(node, "type", _forms.to_text(type(value).__name__))
    if not is_exact:
        _add_form(node, form, writer.blobs)
    return node


def _read_array(node: _core.Node) -> Any:
    dtype, shape = _core.array_describe(node)

    def fill(array: Any) -> None:
        _core.array_read(node, dtype, _science.address_of(array), math.prod(shape))

    return _pages.new_array(tuple(shape), _DTYPES[dtype - 1], fill)


def _read_structure(attributes: dict[str, Any]) -> Any:
    from ase import Atoms

    symbols = {kind["name"]: kind["symbols"][0] for kind in attributes["kinds"]}
    return Atoms(
        symbols=[symbols[site["kind_name"]] for site in attributes["sites"]],
        positions=[site["position"] for site in attributes["sites"]],
        cell=attributes["cell"],
        pbc=[attributes.get(f"pbc{axis}", True) for axis in (1, 2, 3)],
    )


def _read(node: _core.Node) -> Any:
    def read(name: str) -> bytes:
        return _core.node_read(node, name.encode(errors="surrogateescape"))

    kind = _core.node_summary(node)[1]
    files = _core.node_files(node)
    if kind == "data.file":
        return read(files[0])
    if kind == "data.folder":
        return {name: read(name) for name in files}
    if _FORM_FILE in files:
        reader = _forms.Reader(
            lambda number: read(f"{number}.bin"),
            lambda number: _science.read_npy(read(f"{number}.npy")),
        )
        return reader.value(json.loads(read(_FORM_FILE)))
    if kind == "data.float":
        return _core.node_float(node)
    if kind == "data.array" and files == ["default.npy"]:
        return _read_array(node)
    if kind == "data.array":
        return {name.removesuffix(".npy"): _science.read_npy(read(name)) for name in files}

    value = _SORTING_DECODER.decode(_core.node_value(node))
    return _read_structure(value) if kind == "data.structure" else value


def from_node(node: _core.Node) -> Any:
    try:
        return _read(node)
    except (Unfit, MemoryError):
        raise
    except Exception as error:
        raise Unfit(f"it cannot be read: {error}") from error
