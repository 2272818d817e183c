"""prov run around real LAMMPS and pw.x. Each prints its own timings, so equal output means no run."""

import re
import shutil

import pytest
from decks import COPPER_POTENTIAL, SILICON_PSEUDO, copper, silicon

MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMP_NUM_THREADS": "1"}


@pytest.fixture
def lammps(prov, need):
    need("lmp", str(COPPER_POTENTIAL))
    shutil.copy(COPPER_POTENTIAL, prov.dir)
    prov.write("in.cu", copper(3.615))
    prov.env |= MPI
    return prov


@pytest.fixture
def espresso(prov, need):
    need("pw.x", str(SILICON_PSEUDO))
    shutil.copy(SILICON_PSEUDO, prov.dir)
    prov.write("si.in", silicon(10.2))
    prov.env |= MPI
    return prov


def miss_then_hit(prov, line):
    first = prov.sh(line)
    assert "miss" in first.stderr
    second = prov.sh(line)
    assert "prov: hit" in second.stderr
    assert second.stdout == first.stdout
    return first


def total_energy(result):
    return float(re.search(r"^!.*= +(\S+) Ry", result.stdout, re.M)[1])


def test_lammps_is_served_until_its_deck_is_edited(lammps):
    line = "prov run -o cu.log -- lmp -in in.cu -log cu.log"
    assert "energy -3.540218" in lammps.sh(line).stdout
    log = lammps.read("cu.log")
    (lammps.dir / "cu.log").unlink()
    lammps.sh(line)
    assert lammps.read("cu.log") == log
    programs = lammps.json("show", "last")["attributes"]["programs"]
    assert any(name.startswith("liblammps") for name in programs["lmp"]["libraries"])
    lammps.write("in.cu", copper(3.55))
    assert "energy -3.524697" in lammps.sh(line).stdout
    assert "lattice fcc 3.55" in lammps("why", "last").stdout


def test_pw_is_served_until_its_deck_is_edited(espresso):
    first = miss_then_hit(espresso, "prov run -- pw.x < si.in")
    assert total_energy(first) == pytest.approx(-15.84452726, abs=1e-6)
    espresso.write("si.in", silicon(10.3))
    edited = espresso.sh("prov run -- pw.x < si.in")
    assert total_energy(edited) == pytest.approx(-15.84390631, abs=1e-6)
    assert "celldm(1) = 10.3" in espresso("why", "last").stdout


@pytest.mark.parametrize("launcher", ["", "mpirun --oversubscribe -np 2"])
def test_tracing_finds_the_potential(lammps, launcher):
    line = f"prov run --trace -- {launcher} lmp -in in.cu"
    miss_then_hit(lammps, line)
    lammps.sh(f"sed -i '1s/$/ edited/' {COPPER_POTENTIAL.name}")
    assert f"'{COPPER_POTENTIAL.name}' changed" in miss_then_hit(lammps, line).stderr


def test_tracing_finds_the_pseudopotential(espresso):
    line = "prov run --trace -- pw.x < si.in"
    miss_then_hit(espresso, line)
    espresso.sh(f"echo >> {SILICON_PSEUDO.name}")
    assert f"'{SILICON_PSEUDO.name}' changed" in miss_then_hit(espresso, line).stderr


def test_tracing_sees_pw_read_what_it_then_rewrites(espresso):
    espresso.sh("pw.x < si.in")
    espresso.write("si.in", silicon(10.2).replace("&electrons", "&electrons\nstartingpot = 'file'"))
    espresso.sh("prov run --trace -- pw.x < si.in")
    assert "pwscf.save/charge-density.dat" in espresso.json("trace", "last")["inputs"]


def test_lammps_runs_hermetically_only_with_its_potential_declared(lammps, need):
    need("bwrap")
    line = "prov run --hermetic -o cu.log {} -- lmp -in in.cu -log cu.log"
    lammps.write("mine.eam", COPPER_POTENTIAL.read_bytes())
    lammps.write("in.cu", copper(3.615).replace(COPPER_POTENTIAL.name, "mine.eam"))
    assert "cannot open" in lammps.sh(line.format(""), status=1).stdout
    miss_then_hit(lammps, line.format("-i mine.eam"))
    assert "energy -3.540218" in lammps.read("cu.log")
