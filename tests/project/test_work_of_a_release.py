"""Work that release 1.0.0 left under way is taken up, and it can go on using a shared remote.

That release is not built here. What it wrote stands in for what it can read: see at_work/.
"""

import json
import platform
from pathlib import Path

import pytest

AT_WORK = Path(__file__).parent / "at_work"

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64", reason="a command's key holds the platform"
)


@pytest.fixture
def left(prov):
    """The folder that was /srv."""
    prov.run(["tar", "-xzf", AT_WORK / "1.0.0.tar.gz", "--no-same-owner"])
    prov.env["LC_ALL"] = "C"
    return prov.dir


# ---- Detached jobs ----

COMMAND = ["--on", "localhost", "--code-id", 1, "-i", "in", "-o", "out", "--", "sh", "-c"]
COMMAND += ["printf x >> /srv/tally; cp in out; echo printed"]


@pytest.fixture
def in_place(prov, left, need):
    """Runs prov in the project of the jobs, at the path that it had."""
    need("bwrap")
    prov.env["PROV_PLUGIN_PATH"] = str(prov.build.example("sum.so").parent)
    enter = ["bwrap", "--unshare-user", "--dev-bind", "/", "/", "--bind", left, "/srv"]
    return lambda *words: prov.run([*enter, "--chdir", "/srv/jobs", prov.build.prov, *words]).stdout


def test_repeating_a_detached_command_collects_its_job(prov, left, in_place):
    for _ in range(2):
        assert in_place("run", *COMMAND) == "printed\n"
        assert prov.read("jobs/out") == "input\n"
        (left / "jobs/out").unlink()
    assert not (left / "tally").exists()


def test_waiting_collects_the_jobs_and_continues_a_workflow(prov, in_place):
    jobs = json.loads(in_place("status", "--json"))
    in_place("wait")
    assert prov.read("jobs/out") == "input\n"
    assert len(jobs) >= 2
    for job in jobs:
        assert json.loads(in_place("show", job["id"], "--json"))["state"] == "finished"

    # -5 + 1 is negative, so the workflow had to start a second job.
    assert json.loads(in_place("query", "value = 5", "--json"))
    assert json.loads(in_place("status", "--json")) == []
    in_place("fsck")


# ---- A remote that both releases use ----


def objects(remote):
    files = [path for path in remote.rglob("*") if path.is_file()]
    return {str(path.relative_to(remote)): path.read_bytes() for path in files}


def signed(remote, folder):
    """From each name in the folder to the lengths of the first line's words, the kind and the body."""
    found = {}
    for name, data in objects(remote / folder).items():
        signature, kind, body = data.decode().split("\n", 2)
        found[name] = [len(word) for word in signature.split()], kind, json.loads(body)
    return found


def assert_has_the_fields_of(now, then):
    assert {key: type(now.get(key)) for key in then} == {key: type(then[key]) for key in then}


def hashed_attributes(node):
    ignored = node.get("recipe", {}).get("ignored_attributes", [])
    return {key: value for key, value in node["attributes"].items() if key not in ignored}


@pytest.fixture
def todays(new_project):
    """The remote that today's prov makes from the same work."""
    sharer = new_project()
    sharer.run(["sh", AT_WORK / "share.sh"])
    assert list(sharer.dir.glob(".prov/objects/*/*.zst"))
    return sharer.root / "cache"


def test_todays_remote_has_all_that_the_release_looks_for(left, todays):
    old = left / "cache"
    assert {path.name for path in todays.iterdir()} == {path.name for path in old.iterdir()}
    assert (todays / "prov-layout").read_bytes() == (old / "prov-layout").read_bytes()

    def content(remote, node):
        (state,) = node["files"].values()
        return next(remote.glob(f"contents/*/{state.split()[-1]}")).read_bytes()

    manifests = signed(todays, "entries")
    assert len(manifests) == 3
    for name, (*frame, then) in signed(old, "entries").items():
        *todays_frame, now = manifests[name]
        assert todays_frame == frame
        assert_has_the_fields_of(now, then)

        # The release works the hash out again, with the recipe that the manifest gives.
        ours, theirs = now["calculation"], then["calculation"]
        assert_has_the_fields_of(ours, theirs)
        assert ours["recipe"].keys() <= {"ignored_attributes", "ignored_inputs"}
        assert hashed_attributes(ours) == hashed_attributes(theirs)
        assert (ours["files"], now["inputs"]) == (theirs["files"], then["inputs"])
        assert ours["attributes"]["outputs"] == theirs["attributes"]["outputs"]

        for label, output in then["outputs"].items():
            assert_has_the_fields_of(now["outputs"][label], output)
            ours, theirs = content(todays, now["outputs"][label]), content(old, output)
            if label == "trace":
                assert_has_the_fields_of(json.loads(ours), json.loads(theirs))
                assert json.loads(ours)["paths"]["found"] == json.loads(theirs)["paths"]["found"]
            else:
                assert ours == theirs

    ((*frame, then),) = signed(old, "withdrawals").values()
    ((*todays_frame, now),) = signed(todays, "withdrawals").values()
    assert todays_frame == frame
    assert_has_the_fields_of(now, then)


def test_the_releases_remote_is_heeded_and_only_added_to(prov, left):
    before = objects(left / "cache")
    prov("init")
    prov("remote", "add", "lab", "cache", "--upload")
    prov("key", "trust", prov.read("key").strip())
    assert "withdrew it: it is wrong" in prov("run", "--code-id", 1, "--", "echo", "wrong").stderr
    prov("push", "--all")
    prov("remote", "verify", "lab")

    after = objects(left / "cache")
    assert before.items() <= after.items()
    (manifest,) = [
        name for name in after.keys() - before.keys() if not name.startswith("contents/")
    ]
    assert manifest.endswith(".1")
    assert manifest.removesuffix(".1") + ".0" in before
