"""The two promises: programs keep working, and stores keep opening."""

import contextlib
import json
import platform
import shutil
import sqlite3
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


def assert_reads_whole(study, *wrapper):
    """`wrapper` is a command to run prov under."""

    def ask(*words):
        return json.loads(study.run([*wrapper, study.build.prov, *words, "--json"]).stdout)

    answers = list(study.dir.parent.glob("*.json"))
    assert len(answers) > 20
    for path in answers:
        assert holds(ask(*path.stem.split()), json.loads(path.read_text())), path.name
    assert ask("fsck")["problems"] == []
    assert ask("list")
    assert ask("delete", 1, "--dry-run")
    assert ask("gc", "--dry-run")["bytes"] > 0
    assert ask("export", "-o", study.root / "all.aiida")["nodes"] == ask("stats")["nodes"]
    large_files = list(study.dir.glob(".prov/objects/*/*"))
    assert ask("backup", study.root / "copy")["copied"] == len(large_files) > 0


def query(store, sql):
    with contextlib.closing(sqlite3.connect(store / "prov.db")) as db:
        return db.execute(sql).fetchone()[0]


def test_a_released_store_reads_whole_and_is_not_upgraded_by_it(study):
    store = study.dir / ".prov"
    shutil.copytree(store, study.root / "untouched")
    assert_reads_whole(study)
    assert query(store, "PRAGMA user_version") == query(
        study.root / "untouched", "PRAGMA user_version"
    )


def test_only_a_command_that_writes_upgrades_a_store_and_it_says_so(prov):
    prov.run(["tar", "-xzf", RELEASED / "format-1.tar.gz", "--no-same-owner"])
    prov.dir /= "study"
    assert "fill[n=10]" in prov("make", "--dry-run").stdout
    assert "fill[n=10]" in prov("affected").stdout
    assert prov.json("run", "--dry-run", "--", "echo", "new", status=None)["hit"] is False
    assert query(prov.dir / ".prov", "PRAGMA user_version") == 1

    assert "upgraded the store" in prov("make").stderr
    assert "upgraded the store" not in prov("make").stderr


def test_an_upgrade_says_if_a_setting_keeps_commands_from_being_watched(prov):
    prov.run(["tar", "-xzf", RELEASED / "format-1.tar.gz", "--no-same-owner", "--strip=1"])
    with contextlib.closing(sqlite3.connect(prov.dir / ".prov/prov.db")) as database, database:
        database.execute("INSERT INTO setting VALUES ('run.trace', 'false')")
    assert "run.trace is false, so commands are not watched" in prov("run", "true").stderr


def test_a_released_store_reads_whole_after_its_upgrade(study):
    assert study.json("rehash")["changed"] == 0
    assert_reads_whole(study)


@pytest.mark.parametrize("obstacle", ["mount", "permissions"])
@pytest.mark.parametrize("log", ["as released", "without its index", "folded"])
def test_a_released_store_that_cannot_be_written_reads_whole(study, need, obstacle, log):
    need("bwrap")
    store = study.dir / ".prov"
    if log == "without its index":
        (store / "prov.db-shm").unlink(missing_ok=True)
    if log == "folded":
        query(store, "PRAGMA wal_checkpoint(TRUNCATE)")

    # Without capabilities, permissions bind root too.
    wrapper = ["bwrap", "--unshare-user", "--cap-drop", "ALL", "--dev-bind", "/", "/"]
    if obstacle == "mount":
        wrapper += ["--ro-bind", store, store]
    else:
        study.sh("chmod -R a-w .prov")
    try:
        assert_reads_whole(study, *wrapper)
        refused = study.run([*wrapper, study.build.prov, "add", "--value", 1], status=1)
        assert "read-only" in refused.stderr
    finally:
        study.sh("chmod -R u+w .prov")


def test_a_backup_of_the_older_format_is_renewed_and_protected(study):
    study("backup", "../copy")
    (study.dir / "../copy/.gitignore").unlink()  # 1.0.0 wrote none
    shutil.copytree(study.dir / ".prov", study.root / "stale")

    study("delete", "last", "--yes")
    study("add", "--value", 7)
    study("backup", "../copy")
    assert study.json("--store", "../copy", "show", "last") == study.json("show", "last")
    study.fails("--store", study.root / "stale", "backup", "../copy", says="this store lacks")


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


@pytest.mark.skipif(platform.machine() != "x86_64", reason="a command's key holds the platform")
def test_a_watched_result_of_format_2_hits_until_what_it_read_changes(prov):
    prov.run(["tar", "-xzf", RELEASED / "format-2.tar.gz", "--no-same-owner"])
    prov.dir /= "study"
    tally = prov.dir / "../said.tally"
    bare = ["env", "-i", "PATH=/usr/bin:/bin", f"HOME={prov.home}"]
    say = [*bare, prov.build.prov, "run", "--code-id", 1, "--", "sh", "say.sh"]

    assert "accepted" in prov.run(say).stderr
    assert (prov.read("said"), tally.exists()) == ("one\n", False)
    prov.write("word", "two\n")
    prov.run(say)
    assert (prov.read("said"), tally.exists()) == ("two\n", True)
