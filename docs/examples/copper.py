"""The equation of state of copper, with ASE's EMT. Give the number of volumes, or take five."""

import sys

import provcache
from ase import Atoms
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.eos import EquationOfState
from ase.units import GPa


@provcache.calculation
def energy(atoms: Atoms, scale: float) -> float:
    atoms = atoms.copy()
    atoms.set_cell(atoms.cell * scale ** (1 / 3), scale_atoms=True)
    atoms.calc = EMT()
    return float(atoms.get_potential_energy())


@provcache.calculation
def fit(volumes: list[float], energies: list[float]) -> dict[str, float]:
    volume, _, modulus = EquationOfState(volumes, energies).fit()
    return {"a": float(4 * volume) ** (1 / 3), "modulus": float(modulus / GPa)}


@provcache.workflow
def equation_of_state(atoms: Atoms, scales: list[float]) -> dict[str, float]:
    energies = [energy(atoms, scale) for scale in scales]
    return fit([atoms.get_volume() * scale for scale in scales], energies)


def main(count: int) -> None:
    result = equation_of_state(bulk("Cu"), [0.94 + 0.02 * step for step in range(count)])
    calls = [node for node in provcache.node(result).lineage() if "scale" in node.inputs]
    print(f"a = {result['a']:.2f} Å, B = {result['modulus']:.0f} GPa")
    print(f"computed {sum(not call.was_hit for call in calls)} of {len(calls)} points")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
