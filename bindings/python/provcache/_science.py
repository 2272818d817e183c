"""The types of NumPy, pandas and ASE. None of these is imported until a value needs it."""

from __future__ import annotations

import io
import sys
from typing import Any

from . import _forms
from ._forms import Codec, Unfit

# ---- NumPy ----


def in_c_order(array: Any) -> Any:
    import numpy

    return numpy.asarray(array, order="C")


def address_of(array: Any) -> int:
    return int(array.__array_interface__["data"][0])


def npy_header(array: Any) -> bytes:
    """What comes before the bytes of an array in C order, in a .npy file."""
    from numpy.lib import format

    header = io.BytesIO()
    described = {"descr": format.dtype_to_descr(array.dtype), "shape": array.shape}
    try:
        format.write_array_header_2_0(header, described | {"fortran_order": False})
    except ValueError as error:
        raise Unfit(f"its dtype cannot be stored: {error}") from None
    return header.getvalue()


def read_npy(data: bytes) -> Any:
    import numpy

    return numpy.load(io.BytesIO(data), allow_pickle=False)


def _encode_scalar(scalar: Any) -> Any:
    if scalar.dtype.kind in "biuf" and scalar.dtype.itemsize <= 8:
        return scalar.dtype.name, scalar.item()
    return in_c_order(scalar)


def _decode_scalar(state: Any) -> Any:
    import numpy

    return numpy.array(state[1], dtype=state[0])[()] if type(state) is tuple else state[()]


def _encode_objects(array: Any) -> Any:
    if array.dtype.kind not in "OT":
        raise Unfit("it is a structured array that holds objects")
    return array.dtype.kind, array.shape, list(array.flat)


def _decode_objects(state: Any) -> Any:
    import numpy

    kind, shape, items = state
    array = numpy.empty(len(items), dtype=kind)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape)


def _decode_masked(state: Any) -> Any:
    import numpy

    return numpy.ma.MaskedArray(state[0], mask=state[1], fill_value=state[2])


_SCALAR = _forms.add_codec(Codec("numpy scalar", _encode_scalar, _decode_scalar))
_OBJECTS = _forms.add_codec(Codec("numpy objects", _encode_objects, _decode_objects))
_MASKED = _forms.add_codec(
    Codec("numpy masked", lambda array: (array.data, array.mask, array.fill_value), _decode_masked)
)


def _find_numpy(value: Any) -> Codec | None:
    numpy = sys.modules.get("numpy")
    if numpy is None:
        return None
    if isinstance(value, numpy.generic):
        return _SCALAR
    if type(value) is numpy.ndarray:
        return _OBJECTS
    return _MASKED if _is(value, "numpy", "MaskedArray") else None


def _is(value: Any, package: str, *names: str) -> bool:
    """Whether it is of exactly one of these classes of a package."""
    kind = type(value)
    return kind.__name__ in names and str(kind.__module__).partition(".")[0] == package


# ---- pandas ----


def _encode_column(column: Any) -> Any:
    """The values of a series or a plain index."""
    import numpy
    import pandas

    dtype, values = column.dtype, column.array
    if isinstance(dtype, numpy.dtype):
        return "numpy", column.to_numpy()
    if isinstance(dtype, pandas.CategoricalDtype):
        return "category", values.codes, dtype.categories, dtype.ordered
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return "zoned", values.tz_convert(None).to_numpy(), _forms.encode_zone(dtype.tz)
    if isinstance(dtype, pandas.StringDtype):
        texts = values.to_numpy(dtype=object, na_value=None).tolist()
        return "text", texts, dtype.storage, dtype.na_value is pandas.NA
    if isinstance(dtype, pandas.IntervalDtype):
        return "interval", values.left, values.right, values.closed
    if isinstance(dtype, pandas.PeriodDtype):
        return "period", values.asi8, str(dtype)
    if _is(values, "pandas", "IntegerArray", "FloatingArray", "BooleanArray"):
        filled = values.to_numpy(dtype=dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return "masked", filled, values.isna(), type(values).__name__
    raise Unfit(f"it has a column of the type {dtype}")


def _decode_column(state: Any) -> Any:
    import pandas

    kind, values, *rest = state
    if kind == "numpy":
        return values
    if kind == "category":
        return pandas.Categorical.from_codes(values, categories=rest[0], ordered=rest[1])
    if kind == "zoned":
        moments = pandas.DatetimeIndex(values).tz_localize("UTC")
        return moments.tz_convert(_forms.decode_zone(rest[0])).array
    if kind == "text":
        missing = {} if rest[1] else {"na_value": float("nan")}
        return pandas.array(values, dtype=pandas.StringDtype(rest[0], **missing))
    if kind == "interval":
        return pandas.arrays.IntervalArray.from_arrays(values, rest[0], closed=rest[1])
    if kind == "period":
        return pandas.arrays.PeriodArray(values, dtype=pandas.PeriodDtype(rest[0]))
    arrays = pandas.arrays
    masked = (arrays.IntegerArray, arrays.FloatingArray, arrays.BooleanArray)
    return {array.__name__: array for array in masked}[rest[1]](values, rest[0])


def _encode_index(index: Any) -> Any:
    if _is(index, "pandas", "RangeIndex"):
        return "range", index.name, range(index.start, index.stop, index.step)
    if _is(index, "pandas", "MultiIndex"):
        return "multi", list(index.names), (list(index.levels), list(index.codes))
    step = index.freqstr if _is(index, "pandas", "DatetimeIndex", "TimedeltaIndex") else None
    return "plain", index.name, (_encode_column(index), step)


def _decode_index(state: Any) -> Any:
    import pandas

    kind, name, parts = state
    if kind == "range":
        return pandas.RangeIndex(parts, name=name)
    if kind == "multi":
        return pandas.MultiIndex(levels=parts[0], codes=parts[1], names=name)
    values = _decode_column(parts[0])
    index = pandas.Index(values, dtype=values.dtype, name=name, tupleize_cols=False)
    return type(index)(index, freq=parts[1]) if parts[1] else index


def _make_series(column: Any, **labels: Any) -> Any:
    import pandas

    values = _decode_column(column)
    return pandas.Series(values, dtype=values.dtype, **labels)


def _decode_series(state: Any) -> Any:
    series = _make_series(state[0], index=state[1], name=state[2])
    series.attrs = state[3]
    return series


def _encode_frame(frame: Any) -> Any:
    columns = [_encode_column(column) for _, column in frame.items()]
    return columns, frame.columns, frame.index, frame.attrs


def _decode_frame(state: Any) -> Any:
    import pandas

    columns, names, index, attributes = state
    numbered = dict(enumerate(map(_make_series, columns)))
    frame = pandas.DataFrame(numbered, index=pandas.RangeIndex(len(index)))
    frame.columns, frame.index, frame.attrs = names, index, attributes
    return frame


def _encode_cell(value: Any) -> Any:
    import pandas

    if value is pandas.NA or value is pandas.NaT:
        return str(value)
    return _encode_column(pandas.Series([value]))


def _decode_cell(state: Any) -> Any:
    import pandas

    if isinstance(state, str):
        return pandas.NaT if state == "NaT" else pandas.NA
    return _make_series(state).iloc[0]


def _encode_series(series: Any) -> Any:
    return _encode_column(series), series.index, series.name, series.attrs


_FRAME = _forms.add_codec(Codec("pandas frame", _encode_frame, _decode_frame))
_SERIES = _forms.add_codec(Codec("pandas series", _encode_series, _decode_series))
_INDEX = _forms.add_codec(Codec("pandas index", _encode_index, _decode_index))
_CELL = _forms.add_codec(Codec("pandas scalar", _encode_cell, _decode_cell))


def _find_pandas(value: Any) -> Codec | None:
    if _is(value, "pandas", "DataFrame"):
        return _FRAME
    if _is(value, "pandas", "Series"):
        return _SERIES
    if _is(value, "pandas", "Timestamp", "Timedelta", "Period", "Interval", "NAType", "NaTType"):
        return _CELL
    pandas = sys.modules.get("pandas")
    return _INDEX if isinstance(value, getattr(pandas, "Index", ())) else None


# ---- ASE ----


def is_atoms(value: Any) -> bool:
    return _is(value, "ase", "Atoms")


def _encode_atoms(atoms: Any) -> Any:
    return {
        "arrays": dict(sorted(atoms.arrays.items())),
        "cell": atoms.cell.array,
        "displacement": atoms.get_celldisp(),
        "pbc": atoms.pbc.tolist(),
        "info": atoms.info,
        "constraints": [_encode_constraint(constraint) for constraint in atoms.constraints],
        "calculator": atoms.calc,
    }


def _encode_constraint(constraint: Any) -> Any:
    """Any but ASE's own is left as it is. It can then be hashed, and cannot be stored."""
    is_own = type(constraint).__module__.startswith("ase.constraints")
    try:
        return constraint.todict() if is_own else constraint
    except (AttributeError, NotImplementedError):
        return constraint


def _decode_constraint(state: Any) -> Any:
    from ase import constraints

    kind = vars(constraints).get(state["name"])
    if not isinstance(kind, type) or not hasattr(kind, "adjust_positions"):
        raise Unfit(f"ASE has no constraint {state['name']}")
    return kind(**state["kwargs"])


def _decode_atoms(state: Any) -> Any:
    from ase import Atoms

    atoms = Atoms(
        numbers=state["arrays"]["numbers"],
        cell=state["cell"],
        celldisp=state["displacement"],
        pbc=state["pbc"],
        info=state["info"],
    )
    atoms.arrays.update(state["arrays"])
    atoms.set_constraint([_decode_constraint(item) for item in state["constraints"]])
    atoms.calc = state["calculator"]
    return atoms


def _decode_results(state: Any) -> Any:
    from ase.calculators.singlepoint import SinglePointCalculator

    return SinglePointCalculator(state[0], **state[1])


def _decode_lattice(vectors: Any) -> Any:
    from ase.cell import Cell

    return Cell(vectors)


_ATOMS = _forms.add_codec(Codec("ase atoms", _encode_atoms, _decode_atoms))
_LATTICE = _forms.add_codec(Codec("ase cell", lambda cell: cell.array, _decode_lattice))
_RESULTS = _forms.add_codec(
    Codec("ase results", lambda calculator: (calculator.atoms, calculator.results), _decode_results)
)


def _find_ase(value: Any) -> Codec | None:
    if is_atoms(value):
        return _ATOMS
    if _is(value, "ase", "Cell"):
        return _LATTICE
    return _RESULTS if _is(value, "ase", "SinglePointCalculator") else None


_forms.finders += [_find_numpy, _find_pandas, _find_ase]
