"""The plugins for pw.x and LAMMPS, and the equation of state, on the real codes."""

import io
import json

import numpy as np
import pytest
from decks import BOHR, COPPER_POTENTIAL, RYDBERG, SILICON_ENERGIES, SILICON_PSEUDO, fcc
from running import Runner

PSEUDOS = SILICON_PSEUDO.parent
POTENTIALS = COPPER_POTENTIAL.parent


def counted(prov, program, inputs):
    """The real code, behind a script that counts its starts and can spoil its output."""
    prov.write(
        "code", f'#!/bin/sh\nprintf x >> "$TALLY"\n{program} "$@"\neval "$AFTER"', executable=True
    )
    prov.write("inputs.json", json.dumps({"code": "./code", "structure": "s.xyz"} | inputs))
    return Runner(prov)


@pytest.fixture
def silicon(prov, need):
    need("pw.x", str(SILICON_PSEUDO))
    prov.write("s.xyz", fcc(10.2 * BOHR, ("Si", 0, 0, 0), ("Si", 0.25, 0.25, 0.25)))
    inputs = {
        "parameters": {"system": {"ecutwfc": 18}},
        "kpoints": {"mesh": [4, 4, 4], "offset": [0.5, 0.5, 0.5]},
        "pseudos": {"Si": str(SILICON_PSEUDO)},
    }
    return counted(prov, "pw.x", inputs)


@pytest.fixture
def copper(prov, need):
    need("lmp", str(COPPER_POTENTIAL))
    prov.write("s.xyz", fcc(3.6, ("Cu", 0, 0, 0)))
    return counted(prov, "lmp", {"potential": str(COPPER_POTENTIAL)})


def launch(prov, plugin, *words, **options):
    return prov.json("launch", plugin, "--inputs", "inputs.json", *words, **options)


def array(prov, job, name):
    return np.load(io.BytesIO(prov("cat", job["outputs"][name]["id"], text=False).stdout))


def value(job, label):
    return job["outputs"][label]["attributes"]["value"]


def positions(job):
    sites = job["outputs"]["structure"]["attributes"]["sites"]
    return np.array([site["position"] for site in sites])


def given(**inputs):
    return [f"{name}={json.dumps(value)}" for name, value in inputs.items()]


def fit_three_times(run, calculation, scales):
    fits = []
    for points, starts in [(scales, 7), (scales, 7), ([*scales, 1.005], 8)]:
        result = launch(run.prov, "eos", f"calculation={calculation}", f"scales={points}")
        fits.append(result["outputs"]["fit"]["attributes"])
        assert run.count == starts
    assert fits[0] == fits[1]
    return fits[0]


def test_the_equation_of_state_of_silicon(silicon):
    fit = fit_three_times(silicon, "qe.pw", [(99 + i) / 102 for i in range(7)])
    assert [energy / RYDBERG for energy in fit["energies"]] == pytest.approx(
        SILICON_ENERGIES, abs=1e-6
    )
    ratio = (fit["volume"] / np.array(fit["volumes"])) ** (2 / 3)
    shape = (ratio - 1) ** 3 * fit["bulk_modulus_derivative"] + (ratio - 1) ** 2 * (6 - 4 * ratio)
    curve = fit["energy"] + 9 / 16 * fit["volume"] * fit["bulk_modulus"] / 160.2176634 * shape
    x = np.array(fit["volumes"]) ** (-2 / 3)
    assert curve == pytest.approx(np.polynomial.Polynomial.fit(x, fit["energies"], 3)(x), abs=1e-8)


def test_the_equation_of_state_of_copper(prov, copper):
    fit = fit_three_times(copper, "lammps.energy", [0.97, 0.98, 0.99, 1.0, 1.01, 1.02, 1.03])
    assert 3.6 * fit["scale"] == pytest.approx(3.615, abs=0.002)
    assert fit["energy"] == pytest.approx(-3.540218, abs=1e-3)
    slope = launch(prov, "eos", "calculation=lammps.energy", "scales=[0.97,0.98,0.99,1]", status=1)
    assert (slope["exit_status"], copper.count) == (301, 8)


def test_lammps_forces_are_the_gradient_in_the_structures_own_frame(prov, copper):
    def displaced(step):
        prov.write("s.xyz", fcc(4.6, ("Cu", 0, 0, 0), ("Cu", 0.45, 0.03 + step / 4.6, 0.01)))
        return launch(prov, "lammps.energy")

    low, high = (displaced(h)["outputs"]["energy"]["attributes"]["value"] for h in (-1e-4, 1e-4))
    force = array(prov, displaced(0), "forces")[1, 1]
    assert abs(force) > 0.01
    assert force == pytest.approx((low - high) / 2e-4, rel=1e-4)


def test_pw_relaxes_a_displaced_atom(prov, silicon):
    prov.write("s.xyz", fcc(10.2 * BOHR, ("Si", 0, 0, 0), ("Si", 0.26, 0.26, 0.26)))
    assert (array(prov, launch(prov, "qe.pw"), "forces")[1] < -0.3).all()
    control = {"calculation": "relax"}
    parameters = {"control": control, "system": {"ecutwfc": 18}}
    job = launch(prov, "qe.pw", f"parameters={json.dumps(parameters)}")
    first, second = (s["position"] for s in job["outputs"]["structure"]["attributes"]["sites"])
    assert np.subtract(second, first) == pytest.approx([10.2 * BOHR / 4] * 3, abs=0.005)
    assert abs(array(prov, job, "forces")).max() < 0.03
    pressure = prov("cat", job["id"], "pw.out").stdout.rsplit("P=", 1)[1].split()[0]
    assert np.trace(array(prov, job, "stress")) / 3 == pytest.approx(float(pressure) / 10, abs=0.01)
    control["nstep"] = 1
    assert (
        launch(prov, "qe.pw", f"parameters={json.dumps(parameters)}", status=1)["exit_status"]
        == 401
    )


def test_pw_that_does_not_converge_has_its_own_exit_code(prov, silicon):
    parameters = 'parameters={"system": {"ecutwfc": 18}, "electrons": {"electron_maxstep": 1}}'
    for _ in range(2):
        assert launch(prov, "qe.pw", parameters, status=1)["exit_status"] == 400
    assert silicon.count == 1


@pytest.mark.parametrize(
    ("code", "plugin", "damage"),
    [
        ("silicon", "qe.pw", "sed -i '/^!/q' pw.out"),
        ("silicon", "qe.pw", "sed -i '/force =/d' pw.out"),
        ("copper", "lammps.energy", "truncate -s 5 energy.txt"),
        ("copper", "lammps.energy", "truncate -s -2 forces.txt"),
    ],
)
def test_a_truncated_output_gives_an_exit_code_and_no_number(prov, request, code, plugin, damage):
    request.getfixturevalue(code)
    job = launch(prov, plugin, env={"AFTER": damage}, status=1)
    assert (job["exit_status"], sorted(job["outputs"])) == (300, ["remote_folder", "retrieved"])


# ---- pw.x ----

HYDROGEN = (
    "H2\n1\n5 0 0\n0 5 0\n0 0 5\nH\n2\nSelective\nCartesian\n0 0 1 {0} {0} {0}\n0 0 1.9 T T T\n"
)


@pytest.fixture
def hydrogen(prov, need):
    need("pw.x", str(PSEUDOS / "H.pz-vbc.UPF"))
    prov.write("s.xyz", HYDROGEN.format("T"))
    inputs = {
        "parameters": {"control": {"calculation": "relax"}, "system": {"ecutwfc": 12}},
        "kpoints": "gamma",
        "pseudos": {"H": str(PSEUDOS / "H.pz-vbc.UPF")},
    }
    return counted(prov, "pw.x", inputs)


def test_antiferromagnetic_iron_has_no_net_moment(prov, need):
    need("pw.x", str(PSEUDOS / "Fe.pz-nd-rrkjus.UPF"))
    header = (
        'Lattice="2.87 0 0 0 2.87 0 0 0 2.87" Properties=species:S:1:pos:R:3:initial_magmoms:R:1'
    )
    prov.write("s.xyz", f"2\n{header}\nFe 0 0 0 4\nFe 1.435 1.435 1.435 -4\n")
    system = {"ecutwfc": 20, "ecutrho": 160, "occupations": "smearing", "degauss": 0.05}
    inputs = {
        "parameters": {"system": system, "electrons": {"conv_thr": 1e-5, "mixing_beta": 0.3}},
        "kpoints": [2, 2, 2],
        "pseudos": {"Fe": str(PSEUDOS / "Fe.pz-nd-rrkjus.UPF")},
    }
    counted(prov, "pw.x", inputs)
    job = launch(prov, "qe.pw")
    assert value(job, "magnetization") == pytest.approx(0, abs=0.05)
    assert value(job, "absolute_magnetization") > 2
    assert value(job, "energy") / RYDBERG == pytest.approx(-110.98663, abs=1e-4)


def test_a_fixed_atom_stays_and_is_no_hit_for_a_free_one(prov, hydrogen):
    assert positions(launch(prov, "qe.pw"))[0, 2] > 1.02
    prov.write("s.xyz", HYDROGEN.format("F"))
    for _ in range(2):
        job = launch(prov, "qe.pw")
    assert hydrogen.count == 2
    assert positions(job)[:, 2] == pytest.approx([1, 1.8], abs=0.05)
    assert job["outputs"]["structure"]["attributes"]["sites"][0] == {
        "kind_name": "H",
        "position": [0, 0, 1],
        "fixed": [True] * 3,
    }


def test_a_relaxation_that_gives_up_is_no_success(prov, hydrogen):
    control = {"calculation": "relax", "forc_conv_thr": 1e-7, "etot_conv_thr": 1e-9}
    parameters = {"control": control, "system": {"ecutwfc": 12}, "ions": {"trust_radius_min": 0.05}}
    job = launch(prov, "qe.pw", *given(parameters=parameters), status=1)
    assert "history already reset" in prov("cat", job["id"], "pw.out").stdout
    assert (job["exit_status"], "energy" in job["outputs"]) == (401, False)


def test_a_molecule_runs_in_its_box_with_a_pseudopotential_that_is_no_upf(prov, hydrogen):
    prov.write("s.xyz", '2\nLattice="5 0 0 0 5 0 0 0 5" pbc="F F F"\nH 0 0 0\nH 0 0 0.8\n')
    job = launch(prov, "qe.pw", *given(pseudos={"H": str(PSEUDOS / "H_US.van")}))
    assert np.linalg.norm(np.subtract(*positions(job))) == pytest.approx(0.77, abs=0.05)
    assert not job["outputs"]["structure"]["attributes"]["pbc1"]


def test_the_cell_of_silicon_relaxes(prov, silicon):
    prov.write("s.xyz", fcc(5.2, ("Si", 0, 0, 0), ("Si", 0.25, 0.25, 0.25)))
    parameters = {"control": {"calculation": "vc-relax"}, "system": {"ecutwfc": 18}}

    # The plane waves of so small a cell leave some pressure in the relaxed one.
    job = launch(prov, "qe.pw", *given(parameters=parameters), status=1)
    assert job["exit_status"] == 402
    job = launch(prov, "qe.pw", *given(parameters=parameters), "structure=@last")

    cell = np.array(job["outputs"]["structure"]["attributes"]["cell"])
    lattice = (4 * abs(np.linalg.det(cell))) ** (1 / 3)
    assert lattice / BOHR == pytest.approx(10.16, abs=0.01)  # where the stress is 0 at this cutoff
    assert np.diff(positions(job), axis=0)[0] == pytest.approx([lattice / 4] * 3, abs=1e-4)
    assert abs(array(prov, job, "stress")).max() < 0.05


def test_the_bands_of_silicon_come_from_a_parent_that_is_a_hit(prov, silicon):
    launch(prov, "qe.pw")
    parent = launch(prov, "qe.pw")
    assert (parent["cached_from"] is not None, silicon.count) == (True, 1)

    def child(calculation, kpoints, *words, **options):
        parameters = {"control": {"calculation": calculation}, "system": {"ecutwfc": 18, "nbnd": 8}}
        inputs = given(parameters=parameters, kpoints=kpoints)
        return prov(
            "launch", "qe.pw", "--json", "--inputs", "inputs.json", *inputs, *words, **options
        )

    path = {"path": [[0, 0, 0], [0, 0.5, 0.5]], "steps": 4}
    for _ in range(2):
        job = json.loads(child("bands", path, f"parent_folder=@{parent['id']}").stdout)
    assert silicon.count == 2

    bands = array(prov, job, "bands")
    assert bands.shape == (5, 8)
    assert bands[0, :5] - bands[0, 3] == pytest.approx([-12.07, 0, 0, 0, 2.57], abs=0.02)
    assert bands[:, 4].min() - bands[:, 3].max() == pytest.approx(0.5, abs=0.1)
    points = prov("cat", job["outputs"]["kpoints"]["id"], "kpoints.npy", text=False).stdout
    assert np.load(io.BytesIO(points))[-1] == pytest.approx([0, 0.5, 0.5])

    # The parent runs again if its folder is gone.
    prov("clean", parent["id"])
    dense = json.loads(child("nscf", [2, 2, 2], f"parent_folder=@{parent['id']}").stdout)
    assert silicon.count == 4
    assert value(dense, "fermi_energy") == pytest.approx(bands[0, 3], abs=1e-3)

    other = given(pseudos={"Si": str(PSEUDOS / "Si.pbe-rrkj.UPF")})
    refusal = child("bands", path, "parent_folder=@last", *other, status=1)
    assert "another pseudopotential for Si" in refusal.stderr
    prov.write("s.xyz", fcc(5.5, ("Si", 0, 0, 0), ("Si", 0.25, 0.25, 0.25)))
    assert "'structure' differs" in child("bands", path, "parent_folder=@last", status=1).stderr


def test_bands_have_an_axis_for_two_spins(prov, hydrogen):
    system = {"ecutwfc": 12, "nspin": 2, "tot_magnetization": 2, "nbnd": 3}
    assert value(launch(prov, "qe.pw", *given(parameters={"system": system})), "magnetization") == 2
    # The spin is inherited, also by way of a job that only read the density.
    parameters = {"control": {"calculation": "nscf"}}
    launch(prov, "qe.pw", *given(parameters=parameters), "parent_folder=@last")
    parameters = {"control": {"calculation": "bands"}, "system": {"nbnd": 3}}
    inputs = given(parameters=parameters, kpoints=[[0, 0, 0], [0.5, 0, 0]])
    bands = array(prov, launch(prov, "qe.pw", *inputs, "parent_folder=@last"), "bands")
    assert bands.shape == (2, 2, 3)
    assert (bands[0, :, 0] < bands[1, :, 0] - 1).all()


def test_the_energy_of_a_hybrid_is_that_of_its_outer_loop(prov, silicon):
    parameters = {"system": {"ecutwfc": 8, "input_dft": "pbe0"}, "electrons": {"conv_thr": 1e-4}}
    job = launch(prov, "qe.pw", *given(parameters=parameters, kpoints="gamma"))
    final = prov("cat", job["id"], "pw.out").stdout.rsplit("\n!!", 1)[1].split()[3]
    assert value(job, "energy") == pytest.approx(float(final) * RYDBERG, abs=1e-9)


def test_a_card_is_heeded_or_the_job_fails(prov, hydrogen):
    parameters = {"system": {"ecutwfc": 12, "nbnd": 2, "occupations": "from_input"}}
    ground, excited = (
        value(launch(prov, "qe.pw", *given(parameters=parameters, cards=cards)), "energy")
        for cards in ({"OCCUPATIONS": "2 0"}, {"OCCUPATIONS": ["1 1"]})
    )
    assert excited > ground + 1

    inputs = given(parameters={"system": {"ecutwfc": 12}}, cards={"NOVELTY": "1"})
    job = launch(prov, "qe.pw", *inputs, status=1)
    assert (job["exit_status"], "energy" in job["outputs"]) == (301, False)
    assert "NOVELTY" in job["attributes"]["exit_message"]


def test_the_user_sees_the_error_of_pw(prov, silicon):
    inputs = given(parameters={"system": {"ecutwfc": 8, "ecutwcf": 8}})
    prov.fails(
        "launch", "qe.pw", "--inputs", "inputs.json", *inputs, says='&system: " ecutwcf = 8"'
    )


# ---- LAMMPS ----

ALLOY = '2\nLattice="3 0 0 0 3 0 0 0 3"\nAl 0 0 0\nCu 1.5 1.5 1.4\n'


@pytest.mark.parametrize(
    ("potential", "structure", "style", "energy"),
    [
        ("AlCu.adp", ALLOY, "adp", -7.734975),
        ("AlFe_mm.eam.fs", ALLOY.replace("Cu", "Fe"), "eam/fs", None),
        ("Cu_u3.eam", fcc(3.615, ("Cu", 0, 0, 0)), "eam", -3.54),
        ("Si.sw", fcc(5.431, ("Si", 0, 0, 0), ("Si", 0.25, 0.25, 0.25)), "sw", -2 * 4.3366),
    ],
)
def test_the_pair_style_follows_from_the_potential(
    prov, copper, potential, structure, style, energy
):
    prov.write("s.xyz", structure)
    inferred = launch(prov, "lammps.energy", f"potential={POTENTIALS / potential}")
    assert f"pair_style {style}\n" in prov("cat", inferred["id"], "in.lammps").stdout
    if energy:
        assert value(inferred, "energy") == pytest.approx(energy, abs=1e-5)

    # The tables of the embedded-atom styles show it without a name.
    prov.write("nameless", (POTENTIALS / potential).read_bytes())
    words = ("launch", "lammps.energy", "--inputs", "inputs.json", "potential=nameless")
    if style == "sw":
        prov.fails(*words, says="give the input 'pair_style'")
        words += ("pair_style=sw",)
    else:
        prov.fails(*words, "pair_style=eam/alloy", says=f"a file for {style},")
    assert value(prov.json(*words), "energy") == value(inferred, "energy")


@pytest.mark.parametrize(
    ("structure", "word", "says"),
    [
        (ALLOY, f"potential={POTENTIALS}/Cu_u3.eam", "for Cu alone, but the structure holds Al"),
        (ALLOY, "minimize=false", "LAMMPS stopped: ERROR: No matching element"),
        (ALLOY, "pair_style=sw", "by its ending, the 'potential' is a file for eam"),
        ("2\n\nCu 0 0 0\nCu 0 0 0\n", "minimize=false", "atoms that overlap"),
        (
            "1\nProperties=species:S:1:pos:R:3:initial_charges:R:1\nCu 0 0 0 1\n",
            "minimize=false",
            "atom 1 has a charge",
        ),
        (ALLOY, "minimize=all", "'minimize'"),
        (ALLOY, "max_steps=5", "needs the input 'minimize'"),
        (ALLOY.replace('3"', '3" pbc="T T F"'), "minimize=cell", "pbc"),
        ('1\npbc="T F F"\nCu 0 0 0\n', "minimize=false", "pbc"),
    ],
)
def test_lammps_names_what_is_wrong(prov, copper, structure, word, says):
    prov.write("s.xyz", structure)
    prov.fails("launch", "lammps.energy", "--inputs", "inputs.json", word, says=says)


def test_a_style_must_read_all_that_the_ending_promises(prov, copper):
    words = ("launch", "lammps.energy", "--inputs", "inputs.json", "--dry-run")
    with_zbl, plain = (f"potential={POTENTIALS}/SiC.tersoff{end}" for end in (".zbl", ""))
    prov.fails(*words, with_zbl, "pair_style=tersoff", says="a file for tersoff/zbl,")
    prov(*words, plain, "pair_style=tersoff/table/omp")
    assert "pair_style tersoff/table/omp\n" in prov.read("dry-run/in.lammps")


@pytest.mark.parametrize("pbc", ["T T F", "F T T", "F T F", "F F F"])
def test_an_open_direction_is_as_a_wide_vacuum(prov, copper, pbc):
    cell = np.array([[2.6, 0.1, 0.2], [0.9, 2.5, 0], [0.3, 0.2, 2.7]])
    wide = cell * [[1 if flag == "T" else 9] for flag in pbc.split()]

    def run(vectors, flags):
        lattice = " ".join(map(str, vectors.flat))
        prov.write("s.xyz", f'2\nLattice="{lattice}" pbc="{flags}"\nCu 0 0 -1\nCu 1.9 1.5 0.7\n')
        return launch(prov, "lammps.energy")

    opened, padded = run(cell, pbc), run(wide, "T T T")
    assert value(opened, "energy") == pytest.approx(value(padded, "energy"), abs=1e-9)
    assert array(prov, opened, "forces") == pytest.approx(array(prov, padded, "forces"), abs=1e-9)
    assert "pressure" not in opened["outputs"]


def test_a_minimisation_moves_only_what_is_free(prov, copper):
    start = np.array([[0, 0, 0], [1.4, 0.8, 2.3], [0.1, 1.6, 4.2], [0.2, 0, 6.6]])
    masks = ["F F F", "F F T", "F T T", "T T T"]
    lines = [f"Cu {x} {y} {z} {mask}" for (x, y, z), mask in zip(start, masks, strict=True)]
    header = 'Lattice="1.28 2.21 0 2.56 0 0 0 0 0" pbc="T T F" Properties=species:S:1:pos:R:3:move_mask:L:3'
    prov.write("s.xyz", "\n".join(["4", header, *lines]))

    job = launch(prov, "lammps.energy", "minimize=atoms")
    is_free = np.array([mask.split() for mask in masks]) == "T"
    assert (abs(positions(job) - start) > 1e-6).tolist() == is_free.tolist()
    forces = abs(array(prov, job, "forces"))
    assert forces[is_free].max() < 2e-4 < forces[~is_free].max()

    again = launch(prov, "lammps.energy", "structure=@last")
    assert value(again, "energy") == pytest.approx(value(job, "energy"), abs=1e-9)
    short = launch(prov, "lammps.energy", "minimize=atoms", "max_steps=1", status=1)
    assert (short["exit_status"], "structure" in short["outputs"]) == (401, True)


def test_the_cell_of_copper_is_minimised(prov, copper):
    prov.write("s.xyz", '2\nLattice="0 2.5 0.1 2.6 0 0 0 0 3.7"\nCu 0 0 0\nCu 1.3 1.2 1.9\n')
    job = launch(prov, "lammps.energy", "minimize=cell")
    volume = abs(np.linalg.det(job["outputs"]["structure"]["attributes"]["cell"]))
    assert (2 * volume) ** (1 / 3) == pytest.approx(3.615, abs=0.001)
    for result in (job, launch(prov, "lammps.energy", "structure=@last")):
        assert value(result, "energy") / 2 == pytest.approx(-3.540218, abs=1e-5)

    words = ("launch", "eos", "--inputs", "inputs.json", "calculation=lammps.energy")
    prov.fails(*words, "minimize=cell", "scales=[0.98,0.99,1,1.01]", says="changed the volume")
