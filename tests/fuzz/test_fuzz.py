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
     the Fermi energy is 1.5 ev
     total magnetization = 1.00 Bohr mag/cell
Begin final coordinates
CELL_PARAMETERS (alat= 10.2)
 1 0 0
 0 1 0
 0 0 1
ATOMIC_POSITIONS (angstrom)
Si 0 0 0
Si 1 1 1.5
JOB DONE.
"""

BANDS = """
number of Kohn-Sham states= 2
number of k points= 1
cryst. coord.
k( 1) = ( 0.0 0.0 0.5), wk = 2.0
End of band structure calculation
SPIN UP bands (ev):
-1.5-0.5
SPIN DOWN bands (ev):
1 2
highest occupied level (ev): 1
Warning: card &IONS ignored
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
    "csv": [
        'a,b\r\n1,"x ""y"""\r\n',
        "sep=;\na;b\n1.5;c\n",
        "a\tb\n1\t2\n".encode("utf-16"),
        ",a,b\n0,eV,x\n#1,2,y\n2,3,total\n",
        '"a" "b"\n"1" 2 "c d"\n',
        "# a b\n3.549999999999999822e+00  4 \n",
    ],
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
        "Fe2O x\n1\n3 0 0\n-1 2 0\n0 0 4\n2 1\nSelective\nCart\n0 0 0 F T T\n1 1 1d0 F F .T.\n2 2 2\n",
        "kinds: up dn\n1\n3 0 0\n0 3 0\n0 0 3\nFe Fe\n1 1\n"
        + "Direct configuration= 1\n0 0 0\n.5 .5 .5\n" * 2,
        "1\n\nH 0 0 0\n2\nit's 'Lattice'=[[2,0,0],[0,4,0],[0,0,8]] pbc={T F 1} charge=1 multiplicity=2 "
        "Properties=Z:I:1:pos:R:3:initial_magmoms:R:3:masses:R:1:move_mask:L:3:kind_name:S:1:initial_charges:R:1\n"
        "26 0 0 0 0 0 2 57 T F T a 1\n26 1 1 1 1 0 2 56 F F F a 0\nsome text\n",
        "2\nlattice = 2.87\nFe_up 0 0 0\nFe2+ 1 1 1\nVEC1 3 0 0\nTv 0 3 0\n",
    ],
    "code_input": [
        '{"&SYSTEM": {"nspin": "2", "starting_magnetization": {"Si": "5d-1"}, "x(1, 2)": ".t."}, "electrons": {"efield_cart": [0, 1]}}'
        '|{"path": [[0,0,0], [1,0,0]], "steps": 3}|{"HUBBARD x": ["U Si-3p 1"]}|<PP_HEADER element="Si" z_valence="4"/>',
        '{}|{"points": [[0,0,0]], "weights": [1]}|{}|title\n14 28.1 5.4 fcc     14\n2 0.1 2 0.1 1\n1 2 3 4 5 6\n',
        '{}|"gamma"|{}|a\nb\nc\n1 Si\n2 0.1 2 0.1 1\n14 28 5 fcc\n1 2 3 4 5 6\n',
    ],
    "code_output": [
        '{"control": {"calculation": "vc-relax"}}|' + PW,
        '{"control": {"calculation": "bands"}}|' + BANDS,
        "{}|%%%%\nError in routine a (1):\nb\n%%%%\n",
        "{}|0 0 0 0 0 0 0 0 0 0 4 4 4 0 0 0 end\n|ITEM: ATOMS fx fy fz\n0 0 1\n0 0 -1\n",
    ],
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
    effort = amount(
        f"-runs={300 if target in ('archive', 'code_input') else 3000}", "-max_total_time=30"
    )
    fuzzer = [
        prov.build.folder / "tests/fuzz_parsers",
        f"-artifact_prefix={prov.build.folder}/{target}-",
    ]
    result = prov.run(
        [*fuzzer, "-seed=1", "-timeout=25", "-rss_limit_mb=2048", effort, "corpus"],
        env={"FUZZ_TARGET": target},
    )
    print(re.findall(r"Done (\d+) runs", result.stderr)[0], "inputs for", target)
