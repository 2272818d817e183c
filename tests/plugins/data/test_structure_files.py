"""Reading and writing XYZ and POSCAR files."""

import collections
import csv
import re

import numpy as np
import pytest

XYZ = """3
Lattice="2 0 0 0 4 0 0 0 8" Properties=species:S:1:pos:R:3 pbc="T T T"
Ga 0 0 0
Ga 0.5 2 4
As 1 1 1
"""
POSCAR = "7\n2.0\n1 0 0\n0 2 0\n0 0 4\nGa As\n2 1\nDirect\n0 0 0\n.25 .5 .5\n.5 .25 .125\n"
VASP_4 = POSCAR.replace("Ga As\n", "")[1:]
LATTICE = 'Lattice="2 0 0 0 4 0 0 0 8"'
CUBE = "3 0 0\n0 3 0\n0 0 3"
HEXAGONAL = "3 0 0\n-1.5 2.6 0\n0 0 9"


def added(prov, content, *options):
    prov.write("file", content)
    return prov.json("structure", "add", "file", *options)


def iron(columns="", first="", second="", labels=("Fe", "Fe"), comment=""):
    """Two atoms, with more columns."""
    header = f'Lattice="3 0 0 0 3 0 0 0 3" Properties=species:S:1:pos:R:3{columns} {comment}'
    return f"2\n{header}\n{labels[0]} 0 0 0 {first}\n{labels[1]} 1.5 1.5 1.5 {second}\n"


def selective(cell, flags):
    return f"t\n1\n{cell}\nFe\n2\nSelective dynamics\nCartesian\n0 0 0 {flags}\n1.5 1.5 1.5 T T T\n"


def kind_names(node):
    return [site["kind_name"] for site in node["attributes"]["sites"]]


@pytest.mark.parametrize(
    "content",
    [
        POSCAR,
        POSCAR.replace("2.0", "-64").replace("Ga As", "Ga_d As/1f").replace("Dir", "Selective\ndir"),
        POSCAR.replace("\n", "\r\n").encode("utf-16"),
        POSCAR + "\n0 0 0\n0 0 0\n0 0 0\n",
        "Ga As" + VASP_4,
        "Ga2As, relaxed" + VASP_4,
        "BCC Ga_d As" + VASP_4,
        XYZ.replace(" ", "\t").encode("utf-8-sig") + b"\n\n",
        XYZ.replace("=species", "=id:I:1:species").replace("\nGa", "\n1 GA").replace("\nAs", "\n2 As"),
        XYZ.replace("species:S", "Z:I").replace("Ga", "31").replace("As", "33"),
        XYZ.replace("Ga", "Ga_d").replace("0.5", "5d-1"),
        XYZ.replace(LATTICE, '"Lattice" = "2,0,0, 0,4,0, 0,0,8"'),
        XYZ.replace(LATTICE, "Lattice=[[2, 0, 0], [0, 4, 0], [0, 0, 8]]"),
        XYZ.replace(LATTICE, "lattice={2 0 0 0 4 0 0 0 8}"),
        XYZ.replace(LATTICE, "Lattice=2 0 0 0 4 0 0 0 8"),
        XYZ.replace(LATTICE, "Ann's [draft Lattice='2 4 8' charge=0"),
        XYZ.replace(LATTICE, 'note="was \\"Lattice=1 1 1\\" pbc=F" ' + LATTICE),
        *(XYZ.replace('"T T T"', pbc) for pbc in ['"1 1 1"', "[true, True, TRUE]", "T", "T,T,T"]),
        XYZ + "\nWritten by some program\n2\nof its pages\n",
        "3\n\n" + XYZ.split("\n", 2)[2] + "VEC1 2 0 0\nVEC2 0 4 0\nVEC3 0 0 8\n",
    ],
)  # fmt: skip
def test_every_spelling_gives_one_structure(prov, content):
    assert added(prov, content)["hash"] == added(prov, XYZ)["hash"]


def test_a_plain_structure_has_the_hash_that_it_had_in_release_1_0(prov):
    assert (
        added(prov, XYZ)["hash"]
        == "6c3c679a77e0168934893a0f45cd6740a6b80e5f85eeddbd3427c7861f9fcf1c"
    )


@pytest.mark.parametrize(
    "content",
    [
        iron(":initial_magmoms:R:1:masses:R:1:move_mask:L:1", "0 55.847 T", "-0 55.847 T"),
        iron(":forces:R:3:tags:I:1", "1 2 3 1", "4 5 6 2", comment="energy=-1 multiplicity=1"),
        selective(CUBE, "T .true. t"),
    ],
)
def test_what_does_not_bear_on_a_result_leaves_the_hash(prov, content):
    assert added(prov, content)["hash"] == added(prov, iron())["hash"]


def test_a_comment_that_mentions_a_lattice_gives_no_cell(prov):
    found = added(prov, "1\nbcc iron, lattice = 2.87, properties = many\nFe 0 0 0\n")["attributes"]
    assert (found["cell"], found["pbc1"]) == ([[0, 0, 0]] * 3, False)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (iron(labels=("Fe1", "fe2")), ["Fe1", "Fe2"]),
        (iron(labels=("Fe_up", "Fe_dn")), ["Fe_up", "Fe_dn"]),
        (iron(":initial_magmoms:R:1", "2", "-2"), ["Fe1", "Fe2"]),
        (iron(":magmoms:R:3", "2 0 0", "0 2 0", labels=("Fe1", "Fe1")), ["Fe2", "Fe3"]),
        (iron(":initial_magmoms:R:1", "2", "2"), ["Fe", "Fe"]),
        (iron(":masses:R:1", "55.845", "57"), ["Fe1", "Fe2"]),
        (POSCAR.replace("Ga As\n2 1", "Fe O Fe\n1 1 1"), ["Fe1", "O", "Fe2"]),
        (POSCAR.replace("Ga As\n2 1", "Fe_pv Fe\n2 1"), ["Fe_pv", "Fe_pv", "Fe"]),
        ("Fe Fe" + VASP_4, ["Fe1", "Fe1", "Fe2"]),
    ],
)
def test_kinds_are_kept(prov, content, names):
    node = added(prov, content)
    assert kind_names(node) == names
    assert [kind["name"] for kind in node["attributes"]["kinds"]] == list(dict.fromkeys(names))
    assert node["attributes"]["kinds"][0]["symbols"] == ["Fe"]


@pytest.mark.parametrize(
    ("content", "key", "flags"),
    [
        (iron(":move_mask:L:1", "F", "T"), "fixed", [True, True, True]),
        (iron(":move_mask:L:3", "T F T", "T T T"), "fixed", [False, True, False]),
        (selective(HEXAGONAL, "F F T"), "fixed", [True, True, False]),
        (selective("0 0 3\n3 0 0\n0 3 0", "F T T"), "fixed", [False, False, True]),
        (selective(HEXAGONAL, "F T T"), "fixed_along_cell", [True, False, False]),
    ],
)
def test_constraints_are_kept(prov, content, key, flags):
    first, second = added(prov, content)["attributes"]["sites"]
    assert first == {"kind_name": "Fe", "position": [0, 0, 0], key: flags}
    assert sorted(second) == ["kind_name", "position"]


@pytest.mark.parametrize(
    ("content", "forms"),
    [
        (XYZ.replace("0.5", "0.30000000000000004"), "xyz poscar"),
        (XYZ.replace("Ga 0.5", "As 0.5").replace("As 1", "Ga 1"), "xyz poscar"),
        (iron(":kind_name:S:1", "Fe_up", "Fe_up"), "xyz poscar"),
        (iron(":kind_name:S:1:move_mask:L:3", "up F T F", "down T T T"), "xyz poscar"),
        (selective(HEXAGONAL, "T T F"), "xyz poscar"),
        (selective(HEXAGONAL, "F T T"), "poscar"),
        (iron(":initial_magmoms:R:1", "2", "-2"), "xyz"),
        (iron(":initial_magmoms:R:3", "0 0 2", "1 1 0"), "xyz"),
        (iron(":masses:R:1", "57", "55.845"), "xyz"),
        (iron(":initial_charges:R:1", "0.5", "-0.5"), "xyz"),
        (iron(comment="charge=-1 multiplicity=2"), "xyz"),
        (iron(comment='pbc="T F T"'), "xyz"),
    ],
)
def test_writing_is_exact_or_is_refused(prov, content, forms):
    node = added(prov, content)
    assert node["hash"] != added(prov, iron())["hash"]
    for form in ("xyz", "poscar"):
        words = ("structure", "write", node["id"], "--format", form)
        if form in forms:
            assert added(prov, prov(*words).stdout)["hash"] == node["hash"]
        else:
            prov.fails(*words, says=f"use {forms}")


def frames(form):
    """Three frames of one atom, whose x is 0, 1 and 2."""
    header = f"t\n1\n{CUBE}\nFe\n1\n"
    atoms = [f"Direct configuration= {x + 1}\n{x / 3} 0 0\n" for x in range(3)]
    return {
        "xyz": "".join(f"1\n\nFe {x} 0 0\n" for x in range(3)),
        "divided xyz": ">\n".join(f"1\n{x}\nFe {x} 0 0\n\n" for x in range(3)),
        "xdatcar": header + "".join(atoms),
        "xdatcar with cells": "".join(header + frame for frame in atoms),
    }[form]


@pytest.mark.parametrize("form", ["xyz", "divided xyz", "xdatcar", "xdatcar with cells"])
def test_one_frame_of_many_must_be_chosen(prov, form):
    for frame, x in [(0, 0), (1, 1), (-1, 2), (-3, 0)]:
        (site,) = added(prov, frames(form), "--frame", frame)["attributes"]["sites"]
        assert site["position"] == pytest.approx([x, 0, 0])
    prov.fails("structure", "add", "file", says="has 3 frames")
    prov.fails("structure", "add", "file", "--frame", 3, says="0 to 2")


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (XYZ.replace("0.5", "0,5"), "file:4:"),
        (XYZ.replace("2 4\n", "2 4,5\n"), "file:4:"),
        (XYZ.replace("As", "Xx"), "file:5:"),
        (XYZ.replace("As 1", "As nan"), "file:5:"),
        (XYZ.replace("3\n", "4\n", 1), "file:6:"),
        (XYZ.replace("3\n", "2\n", 1), "file:5: there are more atoms"),
        (XYZ.replace("3\n", "3000000000\n", 1), "limit"),
        (XYZ.replace("0 8", "0 0"), "no volume"),
        (XYZ.replace("0 8", "8"), "nine numbers"),
        (XYZ.replace("0 8", "0 8 1"), "nine numbers"),
        (XYZ.replace("T T T", "T T"), "pbc"),
        (iron(":Z:I:1", "26", "27"), "file:4:"),
        (iron(":move_mask:L:1", "T", ""), "move_mask"),
        (iron(":move_mask:L:2", "T T", "T T"), "move_mask"),
        (iron(":initial_magmoms:R:1", "2", "up"), "magnetic moment"),
        (selective(CUBE, "F F"), "selective dynamics"),
        ("my crystal" + VASP_4, "VASP 5"),
        ("GaAs2" + VASP_4, "VASP 5"),
        ("Ga As on Si" + VASP_4, "VASP 5"),
        (POSCAR.replace("Ga As", "Ga Xx"), "file:6: 'Xx'"),
        (POSCAR.replace("2 1", "1 1"), "file:11: there are more atoms"),
        (POSCAR.replace("2.0", "1e308"), "infinity"),
        (POSCAR[:-8], "file:11:"),
        ("data_Cu\n_cell_length_a 3.6\n", "ase convert -i cif 'file' structure.xyz"),
        ("&CONTROL\n/\n&SYSTEM\n/\n", "an input of pw.x"),
        ("", "empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(prov, content, says):
    prov.write("file", content)
    prov.fails("structure", "add", "file", says=says)


@pytest.mark.unsanitized
def test_public_files_give_what_ase_reads(prov, shared):
    folder = shared / "public/structures"
    with (folder / "expected.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) > 300

    for row in rows:
        options = ["--frame", 0] if row["frames"] != "1" else []
        found = prov.json("structure", "add", folder / row["file"], *options)["attributes"]
        symbols = {kind["name"]: kind["symbols"][0] for kind in found["kinds"]}
        counts = collections.Counter(symbols[site["kind_name"]] for site in found["sites"])
        terms = sorted(f"{symbol}{count if count > 1 else ''}" for symbol, count in counts.items())
        volume = abs(np.linalg.det(found["cell"]))
        spread = np.abs([site["position"] for site in found["sites"]]).sum()

        assert terms == sorted(re.findall(r"[A-Z][a-z]?\d*", row["formula"])), row["file"]
        assert [volume, spread] == pytest.approx(
            [float(row["volume"]), float(row["sum_abs_positions"])], abs=1e-4
        ), row["file"]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (iron(comment=r'occupancy="_JSON {\"0\": {\"Fe\": 1.0}, \"1\": {\"Fe\": 0.5, \"Ni\": 0.5}}"'), "file:2: a site has an occupancy"),
        (iron(comment='occupancy="1 0.5"'), "file:2: a site has an occupancy"),
        (iron(":occupancy:R:1", "1.0", "0.9"), "file:4: a site has an occupancy"),
        (iron(comment="spin=3"), "add multiplicity=N"),
        (f"t\n1\n{CUBE}\nFe Fe\n2 1\nDirect\n0 0 0 Fe1\n.5 0 0 Fe2\n0 .5 0 Fe1\n", "two groups have the label 'Fe1'"),
    ],
)  # fmt: skip
def test_what_a_structure_cannot_keep_is_refused(prov, content, says):
    prov.write("file", content)
    prov.fails("structure", "add", "file", says=says)


def test_whole_occupancies_and_no_spin_change_nothing(prov):
    comment = r'occupancy="_JSON {\"0\": {\"Fe\": 1.0}}" spin=0'
    whole = added(prov, iron(":occupancy:R:1", "1", "1.0", comment=comment))
    assert whole["attributes"] == added(prov, iron())["attributes"]


@pytest.mark.parametrize("comment", ["mult=3", "spin=2 multiplicity=3"])
def test_other_words_for_the_multiplicity(prov, comment):
    assert added(prov, iron(comment=comment))["attributes"]["multiplicity"] == 3


@pytest.mark.parametrize(
    ("mode", "first", "second", "kinds"),
    [
        ("Direct", "Fe1", "Fe2", ["Fe1", "Fe2"]),
        ("Selective\nDirect", "T T F Fe_up", "T T T Fe", ["Fe_up", "Fe"]),
        ("Direct", "Fe2+", "Fe2+", ["Fe", "Fe"]),
        ("Direct", "! Fe1", "top", ["Fe", "Fe"]),
    ],
)
def test_labels_after_the_coordinates_tell_kinds_apart(prov, mode, first, second, kinds):
    content = f"t\n1\n{CUBE}\nFe\n2\n{mode}\n0 0 0 {first}\n.5 .5 .5 {second}\n"
    assert kind_names(added(prov, content)) == kinds
