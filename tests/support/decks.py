"""Input decks for real simulation codes, with the values that they must give."""

from pathlib import Path

COPPER_POTENTIAL = Path("/usr/share/lammps/potentials/Cu_mishin1.eam.alloy")
SILICON_PSEUDO = Path("/usr/share/espresso/pseudo/Si.pz-vbc.UPF")
RYDBERG, BOHR = 13.605693122994, 0.529177210903
SILICON_ENERGIES = [-15.83684162, -15.84113444, -15.84362996, -15.84452726, -15.84390631, -15.84208166, -15.83880770]  # fmt: skip


def fcc(lattice: float, *atoms: tuple[str, float, float, float]) -> str:
    h = lattice / 2
    lines = [f"{symbol} {x * lattice} {y * lattice} {z * lattice}" for symbol, x, y, z in atoms]
    return "\n".join([str(len(atoms)), f'Lattice="{-h} 0 {h} 0 {h} {h} {-h} {h} 0"', *lines])


def copper(lattice: float) -> str:
    return f"""units metal
lattice fcc {lattice}
region box block 0 2 0 2 0 2
create_box 1 box
create_atoms 1 box
pair_style eam/alloy
pair_coeff * * {COPPER_POTENTIAL.name} Cu
run 0
print "energy $(pe/atoms:%.6f)"
"""


def silicon(lattice: float, cutoff: int = 18) -> str:
    return f"""&control
  pseudo_dir = '.'
/
&system
  ibrav = 2, nat = 2, ntyp = 1, ecutwfc = {cutoff}
  celldm(1) = {lattice}
/
&electrons
/
ATOMIC_SPECIES
Si 28.086 {SILICON_PSEUDO.name}
ATOMIC_POSITIONS alat
Si 0 0 0
Si 0.25 0.25 0.25
K_POINTS automatic
4 4 4 1 1 1
"""
