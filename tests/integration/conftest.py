import json

import pytest
import servers
from decks import BOHR, SILICON_PSEUDO, fcc


@pytest.fixture(scope="module")
def running_cluster(need):
    need("slurmctld", "slurmd", "sbatch", "munged", "sshd", "ssh")
    with servers.cluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster, prov):
    """The cluster, which the project knows as the computer "hpc"."""
    prov("computer", "add", "hpc", "--host", "login", "--ssh-config", running_cluster.ssh_config, "--scheduler", "slurm",
         "--work-dir", prov.root / "scratch", "--poll-interval", 0.2)  # fmt: skip
    yield running_cluster
    for program in running_cluster.bin.iterdir():
        program.unlink()
    running_cluster.drain()
    running_cluster.cut_connections()


@pytest.fixture(scope="session")
def silicon_study(need):
    """Writes the inputs of silicon's equation of state into a project; gives the words that launch it."""
    need("pw.x", str(SILICON_PSEUDO))

    def write(project):
        project.write("s.xyz", fcc(10.2 * BOHR, ("Si", 0, 0, 0), ("Si", 0.25, 0.25, 0.25)))
        inputs = {
            "calculation": "qe.pw",
            "structure": "s.xyz",
            "scales": [(99 + i) / 102 for i in range(7)],
            "parameters": {"system": {"ecutwfc": 18}},
            "kpoints": {"mesh": [4, 4, 4], "offset": [0.5, 0.5, 0.5]},
            "pseudos": {"Si": str(SILICON_PSEUDO)},
        }
        project.write("si.json", json.dumps(inputs))
        return ["launch", "eos", "--inputs", "si.json"]

    return write
