"""The two promises: programs keep working, and stores keep opening."""

import json
import platform
from pathlib import Path

import interface
import pytest

RELEASED = Path(__file__).parent / "released"


def test_the_interface_only_grows(prefix, need):
    need("clang")
    recorded = set((RELEASED / "interface.txt").read_text().splitlines())
    assert len(recorded) > 1000
    assert sorted(recorded - set(interface.lines(prefix))) == []


@pytest.fixture(params=sorted(RELEASED.glob("format-*.tar.gz")), ids=lambda path: path.name)
def study(request, prov):
    prov.run(["tar", "-xzf", request.param, "--no-same-owner"])
    prov.env["LC_ALL"] = "C"
    prov.dir /= "study"
    return prov


def holds(now, then):
    """Objects may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return json.dumps(now) == json.dumps(then)


def test_a_released_store_reads_whole(study):
    study("config", "durability", "normal")  # any write upgrades it
    study("fsck")
    answers = list(study.dir.parent.glob("*.json"))
    assert len(answers) > 20
    for path in answers:
        assert holds(study.json(*path.stem.split()), json.loads(path.read_text())), path.name
    assert study.json("rehash")["changed"] == 0


@pytest.mark.skipif(platform.machine() != "x86_64", reason="a command's key holds the platform")
@pytest.mark.parametrize("source", ["store", "archive", "remote"])
def test_its_results_still_hit(study, source):
    if source != "store":
        study.sh("rm -r .prov")
    if source == "archive":
        study("import", "../study.aiida")
    if source == "remote":
        study("remote", "add", "lab", "../cache")
        study("key", "trust", study.read("../key").strip())
    study("make")
    assert study.read("out/70000") == "y\n" * 35000 and not (study.dir / "../tally").exists()
    for uuid in study.run([study.build.program("steady"), "released", 4]).stdout.split():
        assert study.json("show", uuid)["cached_from"]
    if source == "store":
        assert (
            study.json("run", "--code-id", 1, "-n", "--", "echo", "wrong", status=None)["reason"]
            == "invalid"
        )
    study.write("prov.json", study.read("prov.json").replace("wc -c", "wc -l"))
    study("make")
    assert study.read("../tally") == "x"
