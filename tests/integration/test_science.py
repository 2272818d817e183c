"""The plugins for pw.x and LAMMPS, and the equation of state, on the real codes."""

import io
import json

import numpy as np
import pytest
from decks import BOHR, COPPER_POTENTIAL, RYDBERG, SILICON_ENERGIES, SILICON_PSEUDO, fcc
from running import Runner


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


@pytest.mark.parametrize(
    ("word", "says"),
    [
        ('parameters={"system": {"nat": 3}}', "sets 'nat'"),
        ('parameters={"control": {"title": "a\\n/"}}', "'title'"),
        ('parameters={"sistem": {}}', "control, system"),
        (f'pseudos={{"Ge": "{SILICON_PSEUDO}"}}', "pseudos__Si"),
    ],
)
def test_pw_refuses_what_it_cannot_write(prov, silicon, word, says):
    prov.fails("launch", "qe.pw", "--inputs", "inputs.json", word, says=says)
    assert prov.json("stats")["nodes"] == 0
