"""Results that the real release 1.0.0 stores, here and now, still hit. A trace names this machine's
own files, so it cannot come from the recorded store of tests/project/released/."""

import os
import subprocess

import pytest
from harness import SOURCE

RELEASE = "18f2cca"
LINE = "cat hidden named > made"


@pytest.fixture(scope="module")
def released_prov(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=SOURCE, capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip("this checkout does not have the history back to release 1.0.0")
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)

    unoptimised = ["-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS_DEBUG="]
    for command in (
        ["cmake", "-B", "build", "-G", "Ninja", "-DPROV_TESTS=OFF", *unoptimised],
        ["ninja", "-C", "build", f"-j{os.cpu_count()}", "prov_cli"],
    ):
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return folder / "build" / "bin" / "prov"


@pytest.fixture(autouse=True)
def _files(prov):
    prov.write("hidden", "one\n")
    prov.write("named", "two\n")


def test_a_plain_result_hits_and_is_said_to_be_unwatched(prov, run, released_prov):
    flags = ["-i", "named", "-o", "made"]
    prov.run([released_prov, *run.words(LINE, *flags)])
    (prov.dir / "made").unlink()

    assert "not fully watched: it was recorded unwatched" in run.hit(LINE, *flags).stderr
    assert prov.read("made") == "one\ntwo\n"

    prov("config", "run.serve_unwatched", "false")
    assert "was not watched" in run.settles(LINE, *flags).stderr
    prov.write("hidden", "three\n")
    run.miss(LINE, *flags)


@pytest.mark.parametrize("declared", [[], ["-o", "made"]], ids=str)
@pytest.mark.parametrize(
    "line", [LINE, """python3 -c 'import json; open("made", "w").write(open("hidden").read())'"""]
)
def test_a_traced_result_hits_until_a_file_changes(prov, run, released_prov, line, declared):
    prov.run([released_prov, *run.words(line, "--trace", *declared)])
    made = prov.read("made")
    (prov.dir / "made").unlink()

    run.hit(line, "--trace", *declared)
    assert prov.read("made") == made
    prov.write("hidden", "three\n")
    assert "'hidden' changed" in run.miss(line, "--trace", *declared).stderr
