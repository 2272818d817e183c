"""`prov cat` and queries give the numbers in arrays."""

import io
import json

import numpy as np
import pytest
from terminal import on_terminal

TYPES = ["b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8", "c8", "c16"]


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def stored(prov, array):
    prov.write("a.npy", npy(array))
    return prov.json("add", "a.npy")[0]["id"]


def select(prov, node, field):
    return prov.json("query", f"id = {node}", "-s", f"{field} as it")[0]["it"]


@pytest.mark.parametrize("code", TYPES)
@pytest.mark.parametrize(("byte_order", "index_order"), ["<C", ">F"])
def test_every_type_and_order_gives_numpys_numbers(prov, code, byte_order, index_order):
    size = 24 * np.dtype(code).itemsize
    bits = np.random.default_rng(1).integers(2 if code == "b1" else 256, size=size, dtype="u1")
    array = np.nan_to_num(bits.view(code)).reshape(2, 3, 4)
    node = stored(prov, array.astype(byte_order + code, order=index_order))

    def read(numbers):
        if code[0] == "c":
            return np.array(numbers, array.real.dtype).view(code)[..., 0]
        return np.array(numbers, code)

    assert np.array_equal(read(prov.json("cat", node)), array)
    assert np.array_equal(read(prov.json("cat", node, "a.1")), array[1])
    assert np.array_equal(read(select(prov, node, "value.1.2")), array[1, 2])


@pytest.mark.parametrize(
    ("array", "numbers"),
    [
        (np.array(0.1, "f4"), 0.1),
        (np.array([np.nan, -np.inf]), ["nan", "-inf"]),
        (np.zeros((2, 0)), [[], []]),
    ],
)
def test_odd_arrays(prov, array, numbers):
    node = stored(prov, array)
    assert prov.json("cat", node) == numbers
    assert select(prov, node, "value") == {"array|a": list(array.shape), "a": numbers}


def test_a_terminal_gets_rows_and_a_pipe_gets_the_bytes(prov):
    array = np.array([[[1.5, -2], [np.nan, 4]], [[5, 6], [7, 8]]])
    node = stored(prov, array)
    assert on_terminal(prov, "cat", node) == " 1.5  -2.0\n nan   4.0\n\n 5.0   6.0\n 7.0   8.0\n"
    assert prov("cat", node, text=False).stdout == npy(array)
    assert prov("cat", node, "a.npy", text=False).stdout == npy(array)
    assert prov("cat", node, "0.0.1").stdout == "-2.0\n"
    prov.fails("cat", node, "0.2", says="no index 2 where its length is 2")
    prov.fails("cat", node, "0.0.0.0", says="3 dimensions")
    prov.fails("cat", node, "b", says="'b'")


def test_a_query_tests_and_sorts_by_an_element(prov):
    nodes = [stored(prov, np.array([[0, x]])) for x in (3, 1, 2)]
    rows = prov.json("query", "value.a.0.1 > 1", "-s", "id", "--sort", "value.0.1")
    assert [row["id"] for row in rows] == [nodes[2], nodes[0]]
    for absent in ("value.1", "value.0.0.0", "value.b.0", "value.0.x"):
        assert select(prov, nodes[0], absent) is None
    assert select(prov, nodes[0], 'value."array|a".1') == 2


def test_an_element_of_a_large_array_that_a_command_wrote(prov):
    prov.write("in.bin", npy(np.arange(300_000).reshape(2, -1)))
    prov("run", "-o", "out.npy", "--", "cp", "in.bin", "out.npy")
    node = prov.json("show", "last")["id"]
    assert select(prov, node, "out.out*.1.7") == 150_007
    prov.fails("query", "-s", "out.out*.1", says="more than 100000 values")
    assert json.loads(prov("cat", node, "out.npy", "--json").stdout)[1][-1] == 299_999
