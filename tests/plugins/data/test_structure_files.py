import pytest

XYZ = """3
Lattice="2 0 0 0 4 0 0 0 8" Properties=species:S:1:pos:R:3 pbc="T T T"
Ga 0 0 0
As 1 1 1
Ga 0.5 2 4
"""
POSCAR = "7\n2.0\n1 0 0\n0 2 0\n0 0 4\nGa As Ga\n1 1 1\nDirect\n0 0 0\n.5 .25 .125\n.25 .5 .5\n"


def added(prov, content):
    prov.write("file", content)
    return prov.json("structure", "add", "file")


@pytest.mark.parametrize(
    "content",
    [
        POSCAR,
        POSCAR.replace("2.0", "-64")
        .replace("Ga As", "Ga_d As/1f")
        .replace("Dir", "Selective\ndir"),
        POSCAR.replace("\n", "\r\n").encode("utf-16"),
        XYZ.replace(" ", "\t").encode("utf-8-sig") + b"\n\n",
        XYZ.replace("=species", "=id:I:1:species")
        .replace("\nGa", "\n1 GA")
        .replace("\nAs", "\n2 As"),
    ],
)
def test_every_spelling_gives_one_structure(prov, content):
    assert added(prov, content)["hash"] == added(prov, XYZ)["hash"]


@pytest.mark.parametrize("form", ["xyz", "poscar"])
def test_writing_and_reading_is_exact(prov, form):
    node = added(prov, XYZ.replace("0.5", "0.30000000000000004"))
    assert node["attributes"]["sites"][2] == {"kind_name": "Ga", "position": [0.1 + 0.2, 2, 4]}
    text = prov("structure", "write", node["id"], "--format", form).stdout
    assert added(prov, text)["hash"] == node["hash"]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (XYZ.replace("0.5", "0,5"), "file:5:"),
        (XYZ.replace("2 4\n", "2 4,5\n"), "file:5:"),
        (XYZ.replace("As", "Xx"), "file:4:"),
        (XYZ.replace("As 1", "As nan"), "file:4:"),
        (XYZ + XYZ, "one frame"),
        (XYZ.replace("3\n", "4\n", 1), "file:6:"),
        (XYZ.replace("3\n", "3000000000\n", 1), "limit"),
        (XYZ.replace("0 8", "0 0"), "no volume"),
        (POSCAR.replace("Ga As Ga\n", ""), "VASP 5"),
        (POSCAR[:-8], "file:11:"),
        ("", "empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(prov, content, says):
    prov.write("file", content)
    prov.fails("structure", "add", "file", says=says)
