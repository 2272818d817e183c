"""Input past a stated limit is refused by name, and input near one is taken, under caps on memory and time."""

import json
import os

import pytest

pytestmark = pytest.mark.unsanitized
MIB = 1 << 20


def capped(prov, *words, mib=128, **options):
    caps = ["prlimit", f"--as={mib * MIB}", "--cpu=30", f"--stack={MIB}"]
    return prov.run([*caps, prov.build.prov, *words], **options)


def pipeline(**step):
    return json.dumps({"steps": {"s": {"run": "true"} | step}})


VALUE, LIST = ("add", "--as", "value", "f"), ("make", "-f", "f", "--list")
ARRAY, STRUCTURE = ("add", "--as", "array", "f"), ("structure", "add", "f")
NPY = b"\x93NUMPY\x02\x00"
SHAPE = b"{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }\n" % (b"1," * 33)
REFUSED = {
    "json size": (VALUE, 257 * MIB, "256 MiB"),
    "json nesting": (VALUE, "[" * 1_000_000, "256 levels"),
    "pipeline size": (LIST, 33 * MIB, "32 MiB"),
    "range": (LIST, pipeline(each={"a": {"from": 0, "to": 1e12, "step": 1}}), "100000"),
    "product": (LIST, pipeline(each={name: list(range(100)) for name in "abcdefghijkl"}), "100000"),
    "shell nesting": (
        LIST,
        pipeline(run="$(" * 10_000 + "{{a}}", each={"a": ["x y"]}),
        "cannot be quoted",
    ),
    "table size": (("make", "--list"), 65 * MIB, "64 MiB"),
    "table columns": (("make", "--list"), ",".join(f"c{i}" for i in range(100_000)), "256"),
    "table rows": (("make", "--list"), "a\n" + "1\n" * 5_000_000, "100000"),
    "atoms": (STRUCTURE, "1000001\n\nH 0 0 0\n", "1000000"),
    "array header": (ARRAY, NPY + b"\xff\xff\xff\x7f" + b" " * 20_000, "header"),
    "array rank": (ARRAY, NPY + len(SHAPE).to_bytes(4, "little") + SHAPE + bytes(8), "32"),
    "query nesting": (("query", "(" * 50_000 + "id"), "", "12"),
    "query terms": (("query", " or ".join(["id"] * 20_000)), "", "200"),
    "query columns": (("query", "-s", ",".join(f"id as c{i}" for i in range(65))), "", "64"),
}


@pytest.mark.parametrize("limit", REFUSED)
def test_past_a_limit(prov, limit):
    words, content, says = REFUSED[limit]
    prov("init")
    prov.write("prov.json", pipeline(each="f"))
    if isinstance(content, int):
        os.truncate(prov.write("f", ""), content)
    else:
        prov.write("f", content)
    result = capped(prov, *words, status=None)
    assert result.returncode in (1, 2) and says in result.stderr.replace(",", ""), result.stderr[
        :500
    ]
    assert prov.json("stats")["nodes"] == 0


def test_folders_at_and_past_their_depth(prov):
    prov.write("d/" * 255 + "f", "")
    capped(prov, "add", "d")
    capped(prov, "export", "-o", "deep.aiida")
    capped(prov, "--store", "other", "import", "deep.aiida")
    prov.write("d/" * 300 + "f", "")
    assert "256" in capped(prov, "add", "d", status=1).stderr


TAKEN = {
    "json size": (VALUE, lambda: '"' + "x" * (255 * MIB) + '"', 2048),
    "json nesting": (VALUE, lambda: "[" * 250 + "]" * 250, 128),
    "json items": (VALUE, lambda: json.dumps({f"k{i}": i for i in range(500_000)}), 256),
    "steps": (
        LIST,
        lambda: pipeline(each={"a": {"from": 1, "to": 100_000, "step": 1}}, out="o/{{a}}"),
        768,
    ),
    "atoms": (STRUCTURE, lambda: "1000000\n\n" + "H 0 0 0\n" * 1_000_000, 3072),
}


@pytest.mark.parametrize("limit", TAKEN)
def test_near_a_limit(prov, limit):
    words, content, mib = TAKEN[limit]
    prov.write("f", content())
    assert capped(prov, *words, mib=mib).stdout
