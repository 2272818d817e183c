"""The Fortran module, as a real compiler builds it."""

import io
import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from harness import SOURCE

pytestmark = pytest.mark.unsanitized

MODULE = SOURCE / "bindings/fortran/prov.f90"
STORE = {"PROV_STORE": "the store"}


@pytest.fixture(scope="module")
def program(new_module_project, build, need):
    """cases.f90, with all the compiler's checks and traps."""
    need("gfortran")
    project = new_module_project()
    checks = ["-std=f2018", "-fcheck=bounds", "-ffpe-trap=invalid,zero,overflow,underflow"]
    linking = [f"-L{build.folder}/lib", "-lprov", f"-Wl,-rpath,{build.folder}/lib"]
    cases = SOURCE / "tests/bindings/fortran/cases.f90"
    project.run(["gfortran", *checks, "-fcheck=pointer", "-c", MODULE])
    project.run(["gfortran", *checks, "prov.o", cases, *linking])  # it passes an unallocated array
    return project.dir / "a.out"


def rows(project, sql):
    with closing(sqlite3.connect(project.dir / "the store/prov.db")) as database:
        return database.execute(sql).fetchall()


def test_values_come_back_from_a_run_and_from_a_hit(prov, program):
    assert [prov.run([program, "values"]).stdout for _ in range(2)] == ["ran\n", ""]

    [(grid,)] = rows(prov, "SELECT min(target) FROM link WHERE label = 'grid'")
    file = prov("cat", grid, "default.npy", env=STORE, text=False).stdout
    assert np.array_equal(np.load(io.BytesIO(file)), np.arange(1.0, 13).reshape(4, 3))


def test_stat_and_errmsg_report_failures(prov, program):
    prov.run([program, "errors"])
    assert "no convergence" in prov("show", 1, env=STORE).stdout


@pytest.mark.parametrize("case", ["strings", "copies", "order", "mismatches"])
def test_misuse_is_a_clear_error(prov, program, case):
    prov.run([program, case])


def test_without_stat_a_failure_stops_the_program(prov, program):
    assert "'no spaces' cannot name" in prov.run([program, "unchecked"], status=1).stderr


def test_files(prov, program):
    prov.write("deck.in", "1")
    assert prov.run([program, "files"]).stdout == "ran\n"
    (prov.dir / "deck.out").unlink()
    assert prov.run([program, "files"]).stdout == ""
    assert prov.read("deck.out") == "done\n"
    prov.write("deck.in", "2")
    assert prov.run([program, "files"]).stdout == "ran\n"
    prov("fsck", env=STORE)


def test_a_workflow_links_its_calls(prov, program):
    prov.run([program, "workflow"])
    labels = [label for (label,) in rows(prov, "SELECT label FROM link ORDER BY label")]
    assert labels == ["CALL", "CALL", "result", "x", "y", "y"]


def test_cmake_finds_the_compiled_module(installed, need):
    need("gfortran")
    installed.write(
        "CMakeLists.txt",
        f"""cmake_minimum_required(VERSION 3.21)
        project(study C Fortran)
        find_package(prov REQUIRED)
        add_executable(square {SOURCE}/docs/examples/square.f90)
        target_link_libraries(square prov::fortran)""",
    )
    installed.sh("cmake -B out -G Ninja && cmake --build out")
    assert installed.sh("out/square; out/square").stdout.count("computing") == 1


def test_the_constants_are_those_of_the_headers():
    headers = "".join(header.read_text() for header in SOURCE.glob("*/include/prov/*.h"))
    pattern = r"\b(?:PROV_)?((?:DTYPE|FUNCTION|CHECKOUT|ARRAY)_\w+|E[A-Z]+) = (-?\d+)"
    constants = re.findall(pattern, MODULE.read_text())
    assert len(constants) > 10
    for name, value in constants:
        assert re.search(rf"PROV_{name} (= )?{value}\b", headers), name
