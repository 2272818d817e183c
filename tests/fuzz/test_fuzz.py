"""Runs each libFuzzer target from samples of its format."""

import io
import re
import zipfile
from pathlib import Path

import numpy
import pytest
import servers
from harness import SOURCE
from running import Runner

PW = """
!    total energy              =     -15.8 Ry
     Forces acting on atoms
     atom    1 type  1   force =     0.0 0.1 0.2
     atom    2 type  1   force =     0.0 -0.1 -0.2
          total   stress
 1 0 0
 0 1 0
 0 0 1
Begin final coordinates
ATOMIC_POSITIONS (angstrom)
Si 0 0 0
Si 1 1 1.5
JOB DONE.
"""


def npy(array):
    numpy.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def manifests(prov):
    servers.join(prov, prov.root / "cache", "--upload")
    prov("run", "-o", "d", "--", "sh", "-c", "mkdir d; echo a > d/a; ln -s a d/b; echo c")
    prov("push")
    prov("remote", "remove", "lab")
    return [path.read_bytes() for path in prov.root.glob("cache/**/*") if path.is_file()]


def archives(prov):
    """Uncompressed, so that mutations reach what is inside."""
    Runner(prov).miss("echo a > a", "-o", "a")
    prov("export", "-o", "a.aiida")
    prov("delete", "-y", "1")
    with (
        zipfile.ZipFile(prov.dir / "a.aiida") as packed,
        zipfile.ZipFile(stream := io.BytesIO(), "w") as plain,
    ):
        for name in packed.namelist():
            plain.writestr(name, packed.read(name))
    return [stream.getvalue()]


def queries(prov):
    Runner(prov).miss("echo 1.5", "--param", "r=1")
    return [
        "kind = data and not creator(params.r > 1.37 or label ~ 'e*')|out.stdout as e, in.*.cell.0|id desc",
        'ancestor(attributes."a.b" != null) and created > 2d or caller(extras.x)|creator.label, value',
    ]


SAMPLES = {
    "json": [
        '{"a": [1, -2.5e3, true, null, "\\u00e9\\ud83d\\ude00\\n"], "é\\t": {"c": 123456789012345678901}}'
    ],
    "text": [
        "2026-01-31 09:30:00.5+01:00",
        "15m",
        "1.5GiB",
        "-2e-3",
        "a\r\nb".encode("utf-16"),
        "é".encode("utf-32"),
    ],
    "csv": ['a,b\r\n1,"x ""y"""\r\n', "sep=;\na;b\n1.5;c\n", "a\tb\n1\t2\n".encode("utf-16")],
    "pipeline": [
        (SOURCE / "docs/examples/copper/prov.json").read_bytes(),
        '{"steps": {/* c */ "a": {"run": "x \'{{v}}\' \\"$({{v}})\\"", "each": {"v": [1, "s"]}, "folder": "{{v}}", "temporary": "t/",},'
        ' "b": {"run": ["y"], "in": ["**/t", "!*.o"], "needs": "a", "env": {"A": 1}, "params": {"p": 2}}}}',
    ],
    "query": queries,
    "npy": [
        npy(numpy.arange(6.0).reshape(2, 3).T),
        npy(numpy.array([1j], ">c8")),
        npy(numpy.array(True)),
    ],
    "structure": [
        '2\nLattice="2 0 0 0 4 0 0 0 8" Properties=species:S:1:pos:R:3 pbc="T T F"\nGa 0 0 0\nAs 1 1 1\n',
        "c\n-64\n1 0 0\n0 2 0\n0 0 4\nGa_d As\n1 1\nSelective\nDirect\n0 0 0 T T T\n.5 .25 .125\n",
    ],
    "code_output": [PW, "-3.5 12 end\n|ITEM: ATOMS fx fy fz\n0 0 1\n0 0 -1\n"],
    "program": lambda prov: [Path("/bin/ls").read_bytes(), "#!/usr/bin/env -S A=1 python3 -u\n"],
    "words": ["if A=1 mpirun -n 2 'a b' > o; then `c` | d\\ e; fi", "a/**/[b-d]?*.c|a/x/y/cz1.c"],
    "manifest": manifests,
    "comparison": ["e = 1.00D-3 x\nb\n|e = 1.001e-3 x\nc\nb\n"],
    "archive": archives,
}


@pytest.mark.parametrize("target", SAMPLES)
def test_no_input_breaks_a_parser(prov, amount, target):
    samples = SAMPLES[target](prov) if callable(SAMPLES[target]) else SAMPLES[target]
    for i, sample in enumerate(samples):
        prov.write(f"corpus/{i}", sample)
    effort = amount(f"-runs={300 if target == 'archive' else 3000}", "-max_total_time=30")
    fuzzer = [
        prov.build.folder / "tests/fuzz_parsers",
        f"-artifact_prefix={prov.build.folder}/{target}-",
    ]
    result = prov.run(
        [*fuzzer, "-seed=1", "-timeout=25", "-rss_limit_mb=2048", effort, "corpus"],
        env={"FUZZ_TARGET": target},
    )
    print(re.findall(r"Done (\d+) runs", result.stderr)[0], "inputs for", target)
