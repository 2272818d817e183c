"""Values come back as they went in, and have one hash only if they are the same."""

import json

import pytest

PLAIN = """
import collections, dataclasses, datetime as dt, decimal, enum, fractions, pathlib, uuid, zoneinfo
@dataclasses.dataclass(frozen=True)
class Point:
    x: float
    tags: tuple
@dataclasses.dataclass(slots=True)
class Slim:
    x: int
Pair = collections.namedtuple("Pair", "a b")
class Colour(enum.Enum):
    RED = 1
noon = dt.datetime(2026, 1, 1, 12)
def values():
    return [
        None, True, False, 0, 1, 1.0, 0.0, -0.0, 1e-320, float("nan"), float("-inf"), 2**63, -2**200,
        1j, "", "1", "é\\U0001f600", "a\\0b", "\\udcff", "x" * 2**21, b"", b"1", bytes(999), bytearray(b"1"),
        (), [], {}, set(), (1,), [1], [1.0], [True], [0.0], [-0.0], {1}, frozenset([1]), ["ab", "c"],
        ["a", "bc"], [[1], 2], [1, [2]], ["list", 1], [float("nan")], [None], [2**62 + 1], [0.1 + 0.2],
        {"a": 1, "b": 2}, {"b": 2, "a": 1}, {"k": {"b": 2, "a": 1}}, {"k": {"a": 1, "b": 2}},
        {1: 2}, {"1": 2}, {(1, 2): {None: b""}}, {"a.b": 1}, {"": 1}, {"value": 1}, {"list": [1]},
        noon, noon.date(), noon.time(), noon.replace(tzinfo=dt.timezone.utc), dt.timedelta(1, 2, 3),
        noon.replace(hour=13, tzinfo=dt.timezone(dt.timedelta(hours=1), "X")), noon.replace(fold=1),
        pathlib.Path("1"), pathlib.PurePosixPath("1"), decimal.Decimal("1.0"), fractions.Fraction(1, 3),
        uuid.UUID(int=5), range(3), Point(1.5, ("a",)), Slim(1), {"x": 1}, Pair(1, 2), (1, 2), Colour.RED,
        collections.OrderedDict(a=1, b=2), collections.Counter("aab"), collections.deque([1], 3),
        collections.defaultdict(list, a=[1]),
    ]
def check(a, b):
    assert repr(a) == repr(b)
"""

NUMPY = """
import numpy as np
def values():
    kinds = [*"?bhilBHILefdFD", ">f8", "U3", "S3", "M8[s]", "m8[ns]", "O", [("a", "i4"), ("b", "f8")]]
    arrays = [np.arange(6).astype(kind).reshape(2, 3) for kind in kinds]
    return [
        *arrays, np.arange(6.0), np.zeros((0, 3)), np.array(1.0), np.array([np.nan, -0.0]),
        np.arange(6.0).reshape(2, 3).T, np.float64(1), np.float32(0.1), np.int8(1), np.bool_(True),
        np.uint64(2**64 - 1), np.float64("nan"), np.str_("a"), np.datetime64("2026-01-01"), 1.0,
        np.ma.array([1, 2], mask=[0, 1]), {"a": arrays[0], "b": [arrays[12]]}, np.array(["a"], "T"),
    ]
def check(a, b):
    assert repr(a) == repr(b)
    if type(a) is np.ndarray:
        assert a.dtype == b.dtype and b.flags.writeable
"""

PANDAS = """
import pandas as pd
days = pd.date_range("2026-01-01", periods=2)
def values():
    frame = pd.DataFrame({
        "n": [1, 2], "x": [0.5, None], "s": ["a", None], "o": [1, "b"], "t": days,
        "z": days.tz_localize("UTC"), "c": pd.Categorical(["u", "v"]), "d": days - days[0],
        "m": pd.array([1, None], dtype="Int32"), "b": pd.array([True, None]), "p": days.to_period("D"),
        "i": pd.cut([1, 5], 2), "e": pd.array(["a", None], dtype="string"),
    })
    small = frame[["n", "x"]]
    return [
        frame, small, frame[["x", "n"]], small.rename(columns={"n": "k"}), small.iloc[::-1],
        small.set_axis(["a", "a"], axis=1), small.set_axis(days), frame.set_index(["n", "s"]),
        small.set_axis(days.tz_localize("UTC")), frame.iloc[:0], pd.DataFrame(), frame["x"],
        frame["x"].rename("y"), days[0], pd.NA,
    ]
def check(a, b):
    if isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True, check_index_type=True)
    assert repr(a) == repr(b)
"""

ASE = """
import numpy as np
from ase import Atoms
from ase.build import bulk, molecule
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
def values():
    fixed, moving, noted, solved = (bulk("Cu", cubic=True) for _ in range(4))
    fixed.set_constraint(FixAtoms([0]))
    moving.set_momenta(np.ones((4, 3)))
    noted.info["step"] = (1, 2)
    solved.calc = SinglePointCalculator(solved, energy=1.5, forces=np.ones((4, 3)))
    return [bulk("Cu", cubic=True), molecule("H2O"), Atoms(), Atoms("X"), fixed, moving, noted, solved]
def check(a, b):
    assert a == b and repr(a) == repr(b) and a.info == b.info
    assert all((a.arrays[name] == b.arrays[name]).all() for name in a.arrays)
    assert not a.calc or b.get_potential_energy() == 1.5
"""

ROUND_TRIP = """
@calculation(version=1, watch=False)
def echo(value):
    ran()
    return value
for value in values():
    result = echo(value)
    assert type(result) is type(value), value
    check(value, result)
print(len(values()))
"""


@pytest.mark.parametrize(
    ("values", "module"),
    [(PLAIN, None), (NUMPY, "numpy"), (PANDAS, "pandas"), (ASE, "ase")],
    ids=["plain", "numpy", "pandas", "ase"],
)
def test_values_come_back_and_none_is_taken_for_another(py, need, values, module):
    need(module=module)
    first = py.run(values + ROUND_TRIP)
    assert len(first.runs) == int(first.stdout)
    assert "provcache:" not in first.stderr
    assert py.run().stderr == ""


def test_values_are_typed_nodes(py):
    done = py.run("""
        import numpy as np
        @calculation
        def echo(value):
            return value
        for value in [999, 1.5, np.float64(2.5), "ab", [1], (1, 2), {"b": 1, "a": 2}, np.ones(2), {1}]:
            node = provcache.node(echo(value))
            print(node.type.removeprefix("data."), end=" ")
        print(provcache.rows("process_type = echo and out.result > 2 and out.result < 3", "in.value"))
    """)
    assert done.stdout == "int float float str list list dict array python [{'in.value': 2.5}]\n"


def test_equal_values_that_were_built_differently_have_one_hash(py, need):
    need(module="pandas")
    done = py.run("""
        import pickle, numpy as np, pandas as pd
        @calculation
        def size(value):
            ran()
            return len(value)
        whole = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
        grown = pd.DataFrame({"a": [1.0, 2.0]})
        grown["b"] = np.array([4.0, 3.0])[::-1]
        block = pd.DataFrame(np.array([[1.0, 3.0], [2.0, 4.0]]), columns=["a", "b"])
        for frame in (whole, grown, block, pickle.loads(pickle.dumps(whole))):
            size(frame)
    """)
    assert len(done.runs) == 1


def test_a_registered_type(py):
    py.settle("""
        class Length:
            def __init__(self, metres): self.metres = metres
        provcache.register(Length, lambda length: length.metres, Length)
        @calculation
        def double(length):
            ran()
            return [Length(2 * length.metres)]
        print(double(Length(2))[0].metres)
    """)


def test_a_result_is_not_lost_if_storing_it_fails(py):
    done = py.run("""
        class Odd: k = 5
        provcache.register(Odd, lambda odd: 1 / 0, Odd)
        print(calculation(lambda: Odd())().k)
    """)
    assert done.stdout == "5\n"
    assert "was not stored: division by zero" in done.stderr


def test_a_large_result_is_passed_on_unread_unless_it_was_written_to(py):
    text = """
        import numpy as np
        from provcache import _core
        @calculation
        def make():
            return np.ones(5_000_000)
        @calculation
        def total(values):
            return float(values.sum())
        values = make()
        hashed, array_new = [], _core.array_new
        _core.array_new = lambda *arguments: hashed.append(1) or array_new(*arguments)
        print(total(values), len(hashed))
        values[::2][1_234_567] = 2
        print(total(values), len(hashed))
    """
    assert py.run(text).stdout == "5000000.0 1\n5000001.0 2\n"
    assert py.run().stdout == "5000000.0 0\n5000001.0 1\n"


@pytest.mark.parametrize(
    "form",
    [
        ["dataclass", "trap:Trap", ["dict"]],
        ["dataclass", "subprocess:Popen", ["dict", "args", "true"]],
        ["enum", "os:system", "touch sprung"],
        ["enum", "__main__:Plain", 1],
        ["namedtuple", "__main__:Plain", ["tuple"]],
        ["object", "__main__:Plain", ["tuple"]],
        ["registered __main__:Plain", 1],
        ["array", 0],
    ],
)
def test_loading_a_strangers_value_runs_no_code(py, new_project, form):
    stranger = new_project()
    py.project.write("trap.py", "open('sprung', 'w')")
    forge = f"""
        import io, numpy, sys
        from provcache import _core, _store
        class Trap:
            def __reduce__(self): return open, ("sprung", "w")
        pickled = io.BytesIO()
        numpy.save(pickled, numpy.array([Trap()]))
        provcache.use_store({str(stranger.dir / ".prov")!r})
        store = _store.handle(_store.current())
        node = _core.node_new(store, "data.python")
        _core.node_add_file(node, "python.json", {json.dumps(form).encode()!r}, 0, 0)
        _core.node_add_file(node, "0.npy", pickled.getvalue(), 0, 0)
        call = _core.call_new(store, "gift", "1", False, False)
        _core.begin(call, lambda source: None, 0)
        _core.set_output(call, "result", node)
        _core.finish(call, 0, None)
    """
    py.run(forge)
    stranger("export", "last", "-o", "gift.zip")
    py.project("import", stranger.dir / "gift.zip")
    load = """
        import subprocess
        class Plain:
            def __new__(cls, *arguments): open("sprung", "w")
        provcache.load("last").outputs["result"].value
    """
    assert "cannot be loaded" in py.run(load, status=1).stderr
    assert not (py.project.dir / "sprung").exists()
