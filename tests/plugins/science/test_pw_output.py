"""The parser of qe.pw, on what other versions of pw.x printed. A script plays each text back."""

import json
import re

import pytest
from decks import BOHR, RYDBERG

STEP = """
!    total energy              =     -15.8 Ry
     Forces acting on atoms
     atom    1 type  1   force =     0.0 0.1 0.2
"""
END = "Begin final coordinates\nATOMIC_POSITIONS (angstrom)\nSi 0 0 1\nJOB DONE.\n"
RELAX = {"control": {"calculation": "relax"}}


def parse(prov, text, parameters, atom_count=1, crash="", then="", **more):
    """Gives the job."""
    lines = [f"Si {i} 0 0" for i in range(atom_count)]
    prov.write("s.xyz", "\n".join([str(atom_count), 'Lattice="9 0 0 0 9 0 0 0 9"', *lines]))
    output, errors = prov.write("text", text), prov.write("crash", crash)
    script = f"#!/bin/sh\ncat '{prov.dir / output}'\ncp '{prov.dir / errors}' CRASH\n{then}\n"
    prov.write("code", script, executable=True)
    inputs = {"code": "./code", "structure": "s.xyz", "pseudos": {"Si": "crash"}}
    prov.write("in.json", json.dumps(inputs | {"parameters": parameters} | more))
    return prov.json("launch", "qe.pw", "--inputs", "in.json", "--no-cache", status=None)


def value(job, label):
    return job["outputs"][label]["attributes"]["value"]


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("bfgs converged in 3 scf cycles", 0),
        ("history already reset at previous step: stopping\nbfgs converged in 3 scf cycles", 401),
        ("history already reset at previous step: exiting", 401),
        ("bfgs failed after 3 scf cycles and 2 bfgs steps, convergence not achieved", 401),
        ("The maximum number of steps has been reached.", 401),
    ],
)
def test_a_relaxation_that_gave_up_in_each_wording(prov, words, status):
    job = parse(prov, f"{STEP}{words}\n{END}", RELAX)
    assert (job["exit_status"], "energy" in job["outputs"]) == (status, status == 0)
    assert job["outputs"]["structure"]["attributes"]["sites"][0]["position"] == [0, 0, 1]


def test_the_error_of_another_mpi_process_is_shown(prov):
    crash = " %%%%%\n task # 3\n from cdiaghg : error # 7\n S matrix\x1b not positive\n %%%%%\n"
    job = parse(prov, STEP, {}, crash=crash)
    assert job["exit_status"] == 300
    message = "pw.x stopped: from cdiaghg : error # 7 S matrix not positive"
    assert job["attributes"]["exit_message"] == message


@pytest.mark.parametrize(
    ("text", "system", "then", "status", "says"),
    [
        ("WARNING: unknown vdw correction (vdw_corr): mbd.", {"vdw_corr": "mbd"}, "", 301, "(vdw_corr): mbd"),
        ("", {"input_dft": "sla+pw", "exx_fraction": 0.3}, "", 301, "'exx_fraction'"),
        ("Maximum CPU time exceeded", {}, "exit 255", 300, "'max_seconds'"),
    ],
)  # fmt: skip
def test_a_run_that_did_less_than_was_asked(prov, text, system, then, status, says):
    job = parse(prov, f"{text}\n{STEP}JOB DONE.\n", {"system": system}, then=then)
    assert (job["exit_status"], "energy" in job["outputs"]) == (status, False)
    assert says in job["attributes"]["exit_message"]


def test_each_spin_may_have_its_own_fermi_energy(prov):
    job = parse(
        prov, f"the spin up/dw Fermi energies are   -6.7565  -15.6206 ev{STEP}JOB DONE.", {}
    )
    assert [value(job, f"fermi_energy_{spin}") for spin in ("up", "down")] == [-6.7565, -15.6206]
    prov.fails("cat", job["id"], "forces.-1", says="they count up from 0")


def test_bands_inherit_the_hamiltonian_or_refuse_another(prov):
    system = {"ecutwfc": 20, "input_dft": "PBE", "edir": 3, "eamp": 0.01, "nspin": 2,
              "starting_magnetization": {"Si": 0.5}, "occupations": "smearing", "degauss": 0.02}  # fmt: skip
    cards = {"HUBBARD atomic": ["U Si-3p 1"]}
    parameters = {"control": {"tefield": True}, "system": system}
    parent = parse(prov, f"{STEP}JOB DONE.", parameters, then="mkdir out", cards=cards)

    def child(**own):
        parameters = json.dumps({"control": {"calculation": "bands"}, "system": own})
        inputs = f"parent_folder=@{parent['id']}", f"parameters={parameters}"
        return "launch", "qe.pw", "--inputs", "in.json", "--dry-run", *inputs

    prov.fails(*child(nspin=1), says="'nspin' differs")
    prov.fails(*child(input_dft="pz"), says="'input_dft' differs")
    prov.fails(*child(assume_isolated="mt"), says="'assume_isolated' differs")
    prov.fails(*child(), "cards={}", says="differ in the card HUBBARD")

    prov(*child(input_dft="pbe", noncolin=False, degauss=0.01))
    assert {
        "tefield = .true.", "edir = 3", "eamp = 0.01", "nspin = 2", "ecutwfc = 20",
        "starting_magnetization(1) = 0.5", "occupations = 'smearing'", "degauss = 0.01",
    } <= {line.strip() for line in prov.read("dry-run/pw.in").splitlines()}  # fmt: skip


# The other folders whose names have "failed" end early, or with an error.
STATUSES = {
    "failed_interrupted_xml": 0,  # only its XML is cut short, and the parser does not read that
    "initialization_xml_new": 300,  # it was told to stop before its first step
    "failed_scf_not_converged": 400,
    "failed_scf_not_converged_intentional": 400,
    "relax_failed_electronic": 400,
    "vcrelax_failed_electronic": 400,
    "vcrelax_failed_electronic_final_scf": 400,
    "vcrelax_failed_bfgs_history_final_scf": 400,
    "relax_failed_not_converged_nstep": 401,
    "vcrelax_failed_bfgs_history": 401,
    "vcrelax_failed_not_converged_nstep": 401,
    "vcrelax_failed_not_converged_final_scf": 402,
}


def parameters_of(name, text):
    """Those that the run must have had."""
    control = {"tprnfor": "Forces acting" in text}
    if "\nATOMIC_POSITIONS" in text:
        control["calculation"] = "vc-relax" if "\nCELL_PARAMETERS" in text else "relax"
    return {"control": control, "cell": {"cell_dofree": "shape"} if "shape" in name else {}}


@pytest.mark.unsanitized
def test_public_outputs_of_versions_6_1_to_7_5(prov, shared):
    paths = sorted(shared.glob("public/pw-outputs/*/aiida.out"))
    assert len(paths) > 60

    for path in paths:
        name, text = path.parent.name, path.read_text()
        counts = re.findall(r"atoms/cell += +(\d+)", text) or [1]
        job = parse(prov, text, parameters_of(name, text), int(counts[0]))
        assert job["exit_status"] == STATUSES.get(name, 300 if "failed" in name else 0), name

        if name.endswith("_stdout") and "interrupted" not in name:
            assert job["attributes"]["exit_message"].startswith("pw.x stopped: "), name
        if job["exit_status"] in (0, 402):
            printed = re.findall(r"^!+ +total energy += +(\S+)", text, re.M)[-1]
            assert value(job, "energy") == pytest.approx(float(printed) * RYDBERG, abs=1e-9), name
        if name == "tot_magnetization":
            assert value(job, "magnetization") == 1
            assert value(job, "fermi_energy_up") == 6.7565
        if name == "vcrelax_success_fractional":
            relaxed = job["outputs"]["structure"]["attributes"]
            half = 0.508200530 * 10.2 * BOHR
            assert relaxed["cell"][0] == pytest.approx([-half, 0, half])
            assert relaxed["sites"][1]["position"] == pytest.approx([-half / 2, half / 2, half / 2])
