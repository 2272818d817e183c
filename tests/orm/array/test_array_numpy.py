"""prov reads what NumPy writes, and writes exactly what NumPy would."""

import io
import itertools

import numpy as np
import pytest

TYPES = ["b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8", "c8", "c16"]
SHAPES = [(), (0,), (11,), (2, 3, 4), (3, 0, 2), (1,) * 30 + (2, 3)]


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


def test_every_type_shape_and_order(prov, build):
    random = np.random.default_rng(1)
    versions = itertools.cycle([(1, 0), (2, 0), (3, 0)])
    expected = {}
    for code, shape, byte_order, index_order in itertools.product(TYPES, SHAPES, "<>", "CF"):
        size = int(np.prod(shape)) * np.dtype(code).itemsize
        bits = random.integers(2 if code == "b1" else 256, size=size, dtype="u1")
        array = bits.view(code).reshape(shape)
        name = f"a{len(expected)}"
        expected[name] = array
        saved = array.astype(byte_order + code, order=index_order)
        prov.write(f"{name}.npy", npy(saved, next(versions)))

    prov.run([build.program("copy_arrays"), *expected])
    for name, array in expected.items():
        written = prov.dir / "out" / f"{name}.npy"
        assert np.load(written).tobytes() == array.tobytes()
        assert written.read_bytes() == npy(array)


@pytest.mark.parametrize(
    ("save", "says"),
    [
        (lambda file: np.save(file, np.array(["Cu"])), "<U2"),
        (lambda file: np.save(file, np.zeros(2, "f2")), "<f2"),
        (lambda file: np.save(file, np.array([{}])), "|O"),
        (lambda file: np.save(file, np.zeros(2, [("x", "f8")])), "structured"),
        (lambda file: np.save(file, np.zeros((1,) * 33)), "33 dimensions"),
        (lambda file: [np.save(file, np.zeros(2)) for _ in "ab"], "more than one array"),
        (lambda file: np.savez(file, a=np.zeros(2)), ".npz"),
        (lambda file: np.savetxt(file, np.zeros(2)), "numpy.save()"),
    ],
)
def test_other_files_are_refused_by_cause(prov, build, save, says):
    with (prov.dir / "a.npy").open("wb") as file:
        save(file)
    assert says in prov.run([build.program("copy_arrays"), "a"], status=1).stderr
