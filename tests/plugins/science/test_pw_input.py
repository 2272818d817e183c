"""What qe.pw writes for pw.x, and what it refuses. No code is run."""

import json
import re

import pytest

CUBE = 'Lattice="3 0 0 0 3 0 0 0 3"'


def upf(element, valence=8):
    return f'<UPF version="2.0.1">\n<PP_HEADER\n element="{element}"\n z_valence="{valence}"/>\n'


def atoms(*lines, columns="", comment=CUBE):
    header = f"{comment} Properties=species:S:1:pos:R:3{columns}"
    return "\n".join([str(len(lines)), header, *lines])


IRON = atoms("Fe 0 0 0")
TWO_KINDS = atoms("Fe_up 0 0 0", "Fe_dn 1.5 1.5 1.5")
MOMENTS = atoms("Fe 0 0 0 2", "Fe 1.5 1.5 1.5 -4", columns=":initial_magmoms:R:1")
SLAB = atoms("Fe 0 0 0", comment=f'{CUBE} pbc="T T F"')
SLANTED = "t\n1\n3 0 0\n-1.5 2.6 0\n0 0 9\nFe\n1\nSelective\nDirect\n0 0 0 F T T\n"
RELAX = {"calculation": "relax"}
VC_RELAX = {"calculation": "vc-relax"}


def words(prov, structure, inputs):
    prov.write("s.xyz", structure)
    prov.write("Fe.upf", upf("Fe"))
    defaults = {"code": "true", "structure": "s.xyz", "pseudos": {"Fe": "Fe.upf"}, "parameters": {}}
    prov.write("in.json", json.dumps(defaults | inputs))
    return "launch", "qe.pw", "--inputs", "in.json", "--dry-run"


def written(prov, structure=IRON, **inputs):
    prov(*words(prov, structure, inputs))
    return prov.read("dry-run/pw.in")


def values(text):
    return dict(re.findall(r"^  (\S+) = (.*)$", text, re.M))


def test_names_take_any_case_and_values_are_converted(prov):
    parameters = {
        "CONTROL": {"Calculation": "RELAX", "tstress": 0, "lelfield": True},
        "&System": {
            "ecutwfc": "3d1",
            "nbnd": 8.0,
            "nosym": ".TRUE.",
            "smearing": "'cold'",
            "occupations": "Smearing",
        },
        "electrons": {"efield_cart": [0, 0.5], "new_flag": ".false.", "conv_thr": 1e-7},
    }
    found = values(written(prov, parameters=parameters))
    assert {
        "calculation": "'relax'", "tstress": ".false.", "ecutwfc": "30", "nbnd": "8",
        "nosym": ".true.", "smearing": "'cold'", "efield_cart(1)": "0", "efield_cart(2)": "0.5",
        "new_flag": ".false.", "conv_thr": "1e-07",
    }.items() <= found.items()  # fmt: skip


@pytest.mark.parametrize(
    "given",
    [
        {"starting_magnetization": {"Fe_dn": -0.5, "Fe": 0.5}},
        {"starting_magnetization": [0.5, -0.5]},
        {"starting_magnetization(1)": 0.5, "Starting_Magnetization( 2 )": -0.5},
    ],
)
def test_each_kind_has_its_own_magnetisation(prov, given):
    text = written(prov, TWO_KINDS, parameters={"system": {"nspin": 2} | given})
    assert [values(text)[f"starting_magnetization({i})"] for i in (1, 2)] == ["0.5", "-0.5"]
    assert "Fe1 55.845 Fe1.UPF\nFe2 55.845 Fe2.UPF\n" in text
    assert "Fe1 0.0 0.0 0.0\nFe2 1.5 1.5 1.5\n" in text


@pytest.mark.parametrize(
    ("structure", "parameters", "expected"),
    [
        (MOMENTS, {}, {"nspin": "2", "starting_magnetization(1)": "0.25", "starting_magnetization(2)": "-0.5"}),
        (MOMENTS, {"system": {"starting_magnetization(2)": -1}}, {"starting_magnetization(1)": "0.25", "starting_magnetization(2)": "-1"}),
        (atoms("Fe 0 0 0 0 2 0", columns=":initial_magmoms:R:3"), {}, {"noncolin": ".true.", "angle1(1)": "90.0", "angle2(1)": "90.0"}),
        (atoms("Fe 0 0 0", comment=f"{CUBE} charge=1 multiplicity=4"), {}, {"tot_charge": "1.0", "nspin": "2", "tot_magnetization": "3.0"}),
        (IRON, {"system": {"assume_isolated": "MT", "vdw_corr": "DFT-d", "london_s6": 1}}, {"assume_isolated": "'mt'", "vdw_corr": "'dft-d'", "london_s6": "1"}),
        (SLAB, {"system": {"assume_isolated": "2d"}}, {"assume_isolated": "'2D'"}),
        (SLAB, {"control": VC_RELAX}, {"cell_dofree": "'2Dxy'"}),
        (atoms(*(f"Fe{i} {i / 4} 0 0" for i in range(11))), {}, {"ntyp": "1"}),
    ],
)  # fmt: skip
def test_what_the_structure_says_reaches_the_namelists(prov, structure, parameters, expected):
    assert expected.items() <= values(written(prov, structure, parameters=parameters)).items()


@pytest.mark.parametrize(
    ("kpoints", "card"),
    [
        ("gamma", "gamma\n"),
        ([2.0, 2.0, 1.0], "automatic\n2 2 1 0 0 0\n"),
        ({"mesh": [2, 3, 4], "offset": [0, 0.5, 0]}, "automatic\n2 3 4 0 1 0\n"),
        ([[0, 0, 0.5]], "crystal\n1\n 0.0 0.0 0.5 1.0\n"),
        ({"points": [[0, 0, 0], [0.5, 0, 0]], "weights": [1, 3]}, "crystal\n2\n 0.0 0.0 0.0 1.0\n 0.5 0.0 0.0 3.0\n"),
        ({"path": [[0, 0, 0], [0.5, 0, 0]], "steps": 2}, "crystal\n3\n 0.0 0.0 0.0 1.0\n 0.25 0.0 0.0 1.0\n 0.5 0.0 0.0 1.0\n"),
    ],
)  # fmt: skip
def test_every_form_of_k_points(prov, kpoints, card):
    assert written(prov, kpoints=kpoints).split("K_POINTS ")[1] == card


def test_a_card_names_kinds_as_the_structure_does(prov):
    cards = {"HUBBARD ortho-atomic": ["U Fe_dn-3d 5", "V Fe_up-3d Fe_dn-3d 1 2 0.8"]}
    expected = "HUBBARD ortho-atomic\nU Fe2-3d 5\nV Fe1-3d Fe2-3d 1 2 0.8\n"
    assert written(prov, TWO_KINDS, cards=cards).endswith(expected)


def test_a_kind_may_have_its_own_pseudopotential(prov):
    prov.write("other.upf", upf("Fe", 16))
    written(prov, TWO_KINDS, pseudos={"Fe": "Fe.upf", "Fe_dn": "other.upf"})
    assert [prov.read(f"dry-run/pseudo/Fe{i}.UPF") for i in (1, 2)] == [upf("Fe"), upf("Fe", 16)]


def test_files_of_inputs_may_have_comments_and_trailing_commas(prov):
    arguments = words(prov, IRON, {"parameters": "p.json"})
    prov.write("in.json", "// iron\n" + prov.read("in.json")[:-1] + ",}")
    prov.write("p.json", '{"system": {"ecutwfc": /* Ry */ 30,}, "control": {"title": "a//b"}}')
    prov(*arguments)
    found = values(prov.read("dry-run/pw.in"))
    assert (found["ecutwfc"], found["title"]) == ("30", "'a//b'")


def test_a_frame_is_chosen_in_the_inputs(prov):
    arguments = words(prov, f"{IRON}\n{TWO_KINDS}", {"structure": {"file": "s.xyz", "frame": -1}})
    prov(*arguments)
    assert values(prov.read("dry-run/pw.in"))["nat"] == "2"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.UPF", upf(" C")),
        ("a.UPF", "<PP_HEADER>\n 0 Version Number\n C Element\n"),
        ("a.van", " 7 3 2\ncarbon                6.0 4.0 5.0\n"),
        ("a.RRKJ3", "  C\n 3\n"),
        ("a.bhs", "'PZ'\n'C',4.0,2\n"),
        ("a.gth", "Goedecker\n 6 4 070301\n"),
        ("a.psml", '<psml>\n<pseudo-atom-spec atomic-number="6">'),
    ],
)
def test_the_element_of_a_pseudopotential_is_checked_in_each_format(prov, name, text):
    prov.write(name, text)
    prov.fails(*words(prov, IRON, {"pseudos": {"Fe": name}}), says="of C, and not of Fe")
    assert f"C{name[1:]}\n" in written(prov, atoms("C 0 0 0"), pseudos={"C": name})


def system(**parameters):
    return {"parameters": {"system": parameters}}


@pytest.mark.parametrize(
    ("structure", "inputs", "says"),
    [
        (IRON, system(nat=3), "sets 'nat'"),
        (IRON, system(nosym="yes"), "'nosym' must be true or false"),
        (IRON, system(nbnd=8.5), "'nbnd' must be a whole number"),
        (IRON, system(ecutwfc=[30]), "'ecutwfc' must be a number"),
        (IRON, system(occupations=1), "'occupations' must be one line"),
        (IRON, system(ecutwfc=30, ECUTWFC=40), "'ecutwfc' is given twice"),
        (IRON, system(**{"x=1,y": 1}), "cannot be the name"),
        (IRON, {"parameters": {"control": {"title": "a\n/"}}}, "'title'"),
        (IRON, {"parameters": {"sistem": {}}}, "'sistem' is not a namelist"),
        (IRON, {"parameters": {"control": {"calculation": "md"}}}, "'calculation'"),
        (IRON, {"parameters": {"cell": {"press": 10}}}, "namelist 'cell'"),
        (IRON, {"parameters": {"control": {"calculation": "bands"}}}, "'parent_folder'"),
        (IRON, {"parameters": {"electrons": {"startingpot": "file"}}}, "'startingpot'"),
        (IRON, system(nspin=2, starting_magnetization=[1, -1]), "for kind 2, but the structure has 1"),
        (IRON, system(starting_magnetization=1), "unless 'nspin' is 2"),
        (IRON, system(Hubbard_U={"Fe": 4}), "unless 'lda_plus_u'"),
        (IRON, system(vdw_corr="d3bj"), "'vdw_corr' cannot be 'd3bj'; choose one of: none grimme-d2"),
        (IRON, system(assume_isolated="m-t mt"), "'assume_isolated' cannot be"),
        (IRON, system(edir=3, eamp=0.01), "unless 'tefield' is true"),
        (IRON, {"parameters": {"control": {"dipfield": True}}}, "'dipfield' unless 'tefield'"),
        (IRON, system(degauss=0.01), "'degauss' unless 'occupations' is smearing"),
        (IRON, system(smearing="mv", occupations="fixed"), "'smearing' unless 'occupations'"),
        (IRON, system(london_s6=0.5, vdw_corr="dft-d3"), "'london_s6' unless 'vdw_corr'"),
        (IRON, system(exx_fraction=0.3), "'exx_fraction' unless 'input_dft'"),
        (IRON, system(exx_fraction=0.3, input_dft="PBE"), "'exx_fraction' unless 'input_dft'"),
        (IRON, {"parameters": {"fcp": {"fcp_mu": -4}}}, "namelist 'fcp' unless 'lfcp'"),
        (IRON, {"parameters": {"rism": {"nsolv": 1}}}, "namelist 'rism' unless 'trism'"),
        (IRON, {"cards": {"occupations": "1"}}, "card OCCUPATIONS unless 'occupations' is from_input"),
        (TWO_KINDS, system(nspin=2, starting_magnetization=1), "one value for 2 kinds"),
        (TWO_KINDS, system(nspin=2, starting_magnetization={"Fe3": 1}), "'Fe3'"),
        (MOMENTS, system(nspin=1), "'nspin' turns spin off"),
        (atoms("Fe 0 0 0", comment=f"{CUBE} charge=1"), system(tot_charge=0), "'tot_charge' contradicts"),
        (atoms("Fe 0 0 0 2", columns=":initial_charges:R:1"), {}, "'tot_charge'"),
        (atoms("Fe 0 0 0", comment=""), {}, "give it a box"),
        (SLAB, {"kpoints": [4, 4, 4]}, "not periodic along cell vector 3"),
        (SLAB, {"kpoints": [[0, 0, 0.5]]}, "not periodic along cell vector 3"),
        (SLAB.replace("T T F", "F F F"), {"parameters": {"control": VC_RELAX}}, "'cell_dofree'"),
        (SLANTED, {"parameters": {"control": RELAX}}, "atom 1 is fixed along a slanted"),
        (IRON, {"kpoints": {"points": [[0, 0, 0]], "weights": [1, 2]}}, "weights"),
        (IRON, {"kpoints": {"path": [[0, 0, 0], [1, 0, 0]], "steps": 10**15}}, "at most 100000"),
        (IRON, {"cards": {"HUBBARD": "1\n k_points gamma"}}, "writes the card k_points"),
        (IRON, {"cards": {"HUBBARD": [1]}}, "list of lines"),
        (IRON, {"pseudos": {"Ge": "Fe.upf"}}, "pseudos__Fe"),
        (IRON, {"pseudos": {"Fe": "Fe.upf", "Fe1": "Fe.upf"}}, "pseudos__Fe1"),
    ],
)  # fmt: skip
def test_what_cannot_be_honoured_is_refused_by_name(prov, structure, inputs, says):
    prov.fails(*words(prov, structure, inputs), says=says)
    assert prov.json("stats")["nodes"] == 0


def test_the_command_line_overrides_a_member_of_a_namespace(prov):
    prov.write("other.upf", upf("Fe", 16))
    both = {"pseudos": {"Fe_up": "Fe.upf", "Fe_dn": "Fe.upf"}}
    prov(*words(prov, TWO_KINDS, both), "pseudos__Fe_dn=other.upf")
    assert [prov.read(f"dry-run/pseudo/Fe{i}.UPF") for i in (1, 2)] == [upf("Fe"), upf("Fe", 16)]

    arguments = words(prov, IRON, {"pseudos__Fe": "Fe.upf"})
    prov(*arguments, 'pseudos={"Fe": "other.upf"}', "--into", "d")
    assert prov.read("d/pseudo/Fe.UPF") == upf("Fe", 16)


def test_only_a_command_that_can_replace_says_so(prov):
    written(prov)
    refusal = prov.fails(*words(prov, TWO_KINDS, {}), says="choose another folder")
    assert "--replace" not in refusal.stderr

    prov.write("pw.in", "other")
    node = prov.json("add", "pw.in")[0]["id"]
    prov.fails("checkout", node, "dry-run", says="or give --replace")
