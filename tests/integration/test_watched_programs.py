"""Real programs under `prov run`, with nothing declared: they hit when they should, and only then."""

import json
import shlex
import shutil
from dataclasses import dataclass, field

import pytest
from decks import COPPER_POTENTIAL, SILICON_PSEUDO, copper, silicon
from running import Runner

MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMP_NUM_THREADS": "1"}
MPIRUN = "mpirun --oversubscribe -np 2"
NEW_TERMINAL = {"TERM": "screen", "SSH_TTY": "/dev/pts/9", "COLUMNS": "99", "SLURM_JOB_ID": "7"}


@dataclass
class Study:
    """A command that reads `hidden`, which no argument names, and that writes `result`."""

    command: str
    files: dict
    hidden: str
    result: str
    # The size changes, or Python would miss an edit made within a second of the one before.
    edit: tuple = ("111", "2222")
    needs: list = field(default_factory=list)
    module: str | None = None
    set_up: str = "true"
    # It looks for its output before writing it, so the design allows one more run at first.
    looks_first: bool = False


def python(body, result, module=None, **options):
    files = {"study.py": f"from helper import N\n{body}\n", "helper.py": "N = 111\n"}
    return Study("python3 study.py", files, "helper.py", result, module=module, **options)


NOTEBOOK = {
    "nbformat": 4,
    "nbformat_minor": 4,
    "metadata": {"kernelspec": {"name": "python3", "display_name": "Python"}},
    "cells": [
        {
            "cell_type": "code",
            "metadata": {},
            "execution_count": None,
            "outputs": [],
            "source": "from helper import N\nprint(N)",
        }
    ],
}
POOL = """import multiprocessing
if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        print(pool.map(abs, [N, -N]), file=open("out.txt", "w"))"""
FORTRAN = """program twice
open(10, file='n.txt', status='old')
read(10, *) n
open(11, file='out.txt')
write(11, *) 2 * n
end
"""
COPPER = {"in.cu": "include deck\n", "deck": copper(3.615)}

STUDIES = {
    "numpy": python("import numpy\nnumpy.savetxt('out.txt', numpy.arange(N))", "out.txt", "numpy"),
    "pandas": python(
        "import pandas\npandas.DataFrame({'n': [N]}).to_csv('out.csv')", "out.csv", "pandas"
    ),
    "h5py": python(
        "import h5py\nwith h5py.File('out.h5', 'w') as f: f['n'] = N",
        "out.h5",
        "h5py",
        looks_first=True,
    ),
    "matplotlib": python(
        "import matplotlib.pyplot as plt\nplt.plot([0, N])\nplt.savefig('out.png')",
        "out.png",
        "matplotlib",
        looks_first=True,
    ),
    "multiprocessing": python(POOL, "out.txt"),
    "notebook": Study(
        "jupyter nbconvert --to notebook --execute study.ipynb",
        {"study.ipynb": json.dumps(NOTEBOOK), "helper.py": "N = 111\n"},
        "helper.py",
        "study.nbconvert.ipynb",
        module="nbconvert",
        looks_first=True,
    ),
    "R": Study(
        "Rscript study.R",
        {"study.R": 'source("helper.R")\nwrite.csv(n, "out.csv")\n', "helper.R": "n <- 111\n"},
        "helper.R",
        "out.csv",
        needs=["Rscript"],
        looks_first=True,
    ),
    "fortran-program": Study(
        "./twice",
        {"twice.f90": FORTRAN, "n.txt": "111\n"},
        "n.txt",
        "out.txt",
        needs=["gfortran"],
        set_up="gfortran twice.f90 -o twice",
        looks_first=True,
    ),
    "cc": Study(
        "cc main.c -o main",
        {"main.c": '#include "n.h"\nint main(void) { return N; }\n', "n.h": "#define N 111\n"},
        "n.h",
        "main",
    ),
    "gfortran": Study(
        "gfortran main.f90 -o main",
        {"main.f90": "include 'n.inc'\nprint *, n\nend\n", "n.inc": "n = 111\n"},
        "n.inc",
        "main",
        needs=["gfortran"],
    ),
    "tar": Study("tar czf all.tgz data", {"data/n.txt": "111\n"}, "data/n.txt", "all.tgz", looks_first=True),
    "gnuplot": Study(
        "gnuplot plot.gp",
        {"plot.gp": "set term svg\nset output 'out.svg'\nplot 'n.dat'\n", "n.dat": "0 0\n1 111\n"},
        "n.dat",
        "out.svg",
        needs=["gnuplot"],
    ),
    "lmp": Study(
        "lmp -in in.cu", COPPER, "deck", "log.lammps", ("3.615", "3.55"), ["lmp"],
        set_up=f"cp {COPPER_POTENTIAL} .",
    ),
    "mpirun": Study(
        f"{MPIRUN} lmp -in in.cu", COPPER, "deck", "log.lammps", ("3.615", "3.55"), ["lmp"],
        set_up=f"cp {COPPER_POTENTIAL} .",
    ),
    "pw.x": Study(
        "sh -c 'pw.x -in si.in'", {"si.in": silicon(10.2, 8)}, "si.in", "pwscf.xml",
        ("10.2", "10.3"), ["pw.x"], set_up=f"cp {SILICON_PSEUDO} .",
    ),
}  # fmt: skip


def prepare(run, need, study):
    need(*study.needs, module=study.module)
    run.prov.env |= MPI
    for name, text in study.files.items():
        run.prov.write(name, text)
    run.prov.sh(study.set_up)


def ran(run, study, **options):
    return run.ran('exec "$@"', args=shlex.split(study.command), **options)


@pytest.mark.parametrize("name", STUDIES)
def test_a_program_hits_until_what_it_read_is_edited(prov, run, need, name):
    study = STUDIES[name]
    result = prov.dir / study.result
    prepare(run, need, study)

    assert ran(run, study)
    if study.looks_first:
        ran(run, study)
    first = result.read_bytes()
    assert not ran(run, study), run.result.stderr
    assert "not fully watched" not in run.result.stderr

    for stray in ("slurm-7.out", "study.py~", ".study.py.swp"):
        prov.write(stray, "text")
    assert not ran(run, study, env=NEW_TERMINAL), run.result.stderr

    prov.write(study.hidden, study.files[study.hidden].replace(*study.edit))
    assert ran(run, study)
    assert f"'{study.hidden}' changed" in run.result.stderr
    second = result.read_bytes()
    assert second != first
    assert not ran(run, study), run.result.stderr

    prov.write(study.hidden, study.files[study.hidden])
    if not ran(run, study):
        assert result.read_bytes() == first


@pytest.mark.parametrize("name", ["numpy", "matplotlib", "R", "cc", "mpirun"])
def test_a_colleagues_home_and_path_cost_no_run(prov, run, need, new_project, name):
    study = STUDIES[name]
    prepare(run, need, study)
    run.ignore_variables()
    assert ran(run, study)

    colleague = Runner(new_project())
    shutil.copytree(prov.dir, colleague.prov.dir, dirs_exist_ok=True)
    (colleague.prov.dir / study.result).unlink()
    colleague.prov.env |= MPI
    colleague.prov.env["PATH"] = f"{colleague.prov.home}/bin:{prov.env['PATH']}"
    colleague.prov.env["USER"] = "colleague"

    assert not ran(colleague, study), colleague.result.stderr
    assert (colleague.prov.dir / study.result).read_bytes() == (
        prov.dir / study.result
    ).read_bytes()


def test_one_more_point_in_a_sweep_runs_one_point(prov, run, need):
    need(module="numpy")
    prov.write(
        "point.py",
        "import sys, numpy\nnumpy.savetxt(f'point-{sys.argv[1]}.txt', [float(sys.argv[1]) ** 2])\n",
    )

    def sweep(points):
        return [run.ran(f"python3 point.py {point}") for point in points]

    assert sweep("12") == [True, True]
    assert sweep("123") == [False, False, True], run.result.stderr
    assert float(prov.read("point-3.txt")) == 9


def test_another_mpi_job_costs_no_run(prov, run, need):
    study = STUDIES["mpirun"]
    prepare(run, need, study)
    assert ran(run, study)

    neighbour = prov.spawn([*MPIRUN.split(), "sh", "-c", "echo started; sleep 600"], cwd="..")
    assert neighbour.stdout.readline() == "started\n"
    assert not ran(run, study), run.result.stderr
    neighbour.terminate()


@pytest.mark.parametrize(
    ("namelist", "setting"),
    [
        ("&electrons", "startingpot = 'file'"),
        ("&electrons", "startingwfc = 'file'"),
        ("&control", "calculation = 'nscf'"),
    ],
)
def test_pw_that_builds_on_old_files_depends_on_them(prov, run, need, namelist, setting):
    need("pw.x", str(SILICON_PSEUDO))
    prov.env |= MPI
    shutil.copy(SILICON_PSEUDO, prov.dir)
    prov.write("next.in", silicon(10.2, 8).replace(namelist, f"{namelist}\n{setting}"))

    for lattice in (10.2, 10.4):
        prov.write("first.in", silicon(lattice, 8))
        prov.sh("pw.x -in first.in")
        run.miss("pw.x -in next.in")


def test_a_compiler_depends_on_an_old_file_that_is_not_its_output(prov, run):
    prov.write("main.c", "int n(void);\nint main(void) { return n(); }\n")
    for value in (1, 2):
        prov.sh(f"echo 'int n(void) {{ return {value}; }}' | cc -xc -c - -o n.o")
        run.miss("cc -r main.c n.o -o both.o && mv both.o n.o")
        prov.sh("cc n.o -o main")
        prov.run(["./main"], status=value)


@pytest.mark.parametrize(
    ("module", "settings", "text", "line"),
    [
        (
            "matplotlib",
            ".config/matplotlib/matplotlibrc",
            "lines.linewidth: 77",
            "python3 -c 'import matplotlib; print(matplotlib.rcParams[\"lines.linewidth\"])'",
        ),
        (
            "IPython",
            ".ipython/profile_default/startup/first.py",
            "print(77)",
            "python3 -m IPython -c pass",
        ),
    ],
)
def test_settings_beside_a_programs_run_time_files_count(
    prov, run, need, module, settings, text, line
):
    need(module=module)
    prov.sh(line)
    run.settles(line)
    prov.write(f"../home/{settings}", text)
    assert "77" in run.miss(line).stdout


def test_a_file_with_the_name_of_a_settings_folder_counts(prov, run):
    for text in "ab":
        prov.write(".config", text)
        assert run.settles("cat .config").stdout == text


def test_a_notebook_that_lists_its_folder_depends_on_all_of_it(prov, run, need):
    study = STUDIES["notebook"]
    prepare(run, need, study)
    listing = "import os; names = os.listdir(); import wave; print(sorted(names))"
    prov.write("study.ipynb", study.files["study.ipynb"].replace("print(N)", listing))
    prov.sh(study.command)

    assert ran(run, study)
    prov.write("slurm-7.out", "text")
    assert ran(run, study)
    assert "slurm-7.out" in prov.read(study.result)
