"""Deleting, freeing space, checking and backing up."""

import contextlib
import json
import os
import sqlite3

import pytest
from harness import wait_until
from running import AT_GATE

SIZE = 100_000


def large(name):
    return f"yes {name} | head -c {SIZE} > {name}", "-o", name


@pytest.fixture
def uncompressed(prov, unwatched):
    """For tests that count bytes."""
    prov("config", "compression", "never")


def objects(store):
    return sorted(path for path in store.glob("objects/*/*"))


def tamper(prov, sql):
    with contextlib.closing(sqlite3.connect(prov.dir / ".prov/prov.db")) as db:
        db.executescript(sql)


@pytest.mark.usefixtures("unwatched")
def test_delete_follows_the_rules_and_asks(prov):
    prov.write("seed", "s")
    steps = {
        "a": {"run": ["cp", "seed", "a"], "out": "a"},
        "b": {"run": ["cp", "a", "b"], "out": "b"},
    }
    prov.write("prov.json", json.dumps({"steps": steps}))
    prov("make")
    prov("run", "--", "cat", "b")
    last = prov.json("query", "attributes.filename = b")[0]["id"]

    def doomed(*flags):
        return sorted(
            node["process_type"] or node["attributes"]["filename"]
            for node in prov.json("delete", last, "-n", *flags)
        )

    assert doomed() == ["a", "b", "command:cat", "command:cp", "command:cp", "make", "stdout"]
    assert doomed("--no-follow", "call_calc_forward", "--no-follow", "create_forward") == [
        "b",
        "command:cat",
        "command:cp",
        "make",
    ]
    prov.fails("delete", last, "--no-follow", "create_backward", says="cannot be changed", status=2)
    prov.fails("delete", last, says="add --yes")
    for answer, status, left in [(b"\n", 1, 8), (b"y\n", 0, 1)]:
        ours, theirs = os.openpty()
        os.write(ours, answer)
        prov("delete", last, stdin=theirs, status=status)
        os.close(ours), os.close(theirs)
        assert prov.json("stats")["nodes"] == left
    assert int(prov("add", "--value", 1).stdout) == 9
    prov("fsck")


def test_a_running_process_is_not_deleted(prov, run):
    run.start(AT_GATE)
    prov.fails("delete", "last", "-y", says="has not finished")


def test_shared_content_stays_and_unused_content_goes(prov):
    prov.write("x", os.urandom(SIZE))
    for node in (1, 2):
        assert prov("add", "x").stdout == f"{node}\n"
    for node, left in [(1, 1), (2, 0)]:
        prov("delete", node, "-y")
        prov("gc")
        assert (prov.json("stats")["contents"], len(objects(prov.dir / ".prov"))) == (left, left)


@pytest.mark.usefixtures("uncompressed")
def test_the_least_recently_used_goes_first_and_runs_again(prov, run):
    for name in "abc":
        run.miss(*large(name))
    run.hit(*large("a"))
    nodes = prov.json("stats")["nodes"]
    assert [
        prov.json("gc", "--max-size", 2 * SIZE, *flags)["freed"] for flags in (["-n"], [], [])
    ] == [1, 1, 0]
    assert prov.json("stats")["nodes"] == nodes
    (prov.dir / "b").unlink()  # so that nothing is set aside, and thereby kept
    assert [run.ran(*large(name)) for name in "abc"] == [False, True, False]
    assert [prov.json("gc", "--older-than", age)["freed"] for age in ("1h", "0s")] == [0, 3]
    prov("fsck")


@pytest.mark.usefixtures("uncompressed")
def test_what_is_pinned_or_cannot_be_made_again_stays(prov, run, new_project):
    other = new_project()
    other.env["PROV_STORE"] = str(prov.dir / ".prov")
    prov.write("first", "f" * SIZE)
    run.miss("cp first copy", "-i", "first", "-o", "copy")
    run.miss(large("failed")[0] + "; false", "-o", "failed", status=1)
    other("run", "-o", "p", "--", "sh", "-c", large("p")[0])
    other("annotate", "last", "--pin")
    result = prov.json("gc", "--max-size", 0)
    assert (result["freed"], result["pinned_bytes"], result["irreplaceable_bytes"]) == (
        0,
        SIZE,
        2 * SIZE,
    )
    assert prov.json("gc", "--max-size", 0, "--irreplaceable")["bytes"] == SIZE
    assert "hit" in other("run", "-o", "p", "--", "sh", "-c", large("p")[0]).stderr


@pytest.mark.usefixtures("uncompressed")
def test_a_setting_applies_the_limit(prov, run):
    prov("config", "gc.max_size", 2 * SIZE + SIZE // 2)
    for name in "abcd":
        run.miss(*large(name))
    assert prov.json("stats")["content_bytes"] == 2 * SIZE
    assert [run.ran(*large(name)) for name in "cda"] == [False, False, True]


def test_leftovers_go_and_work_in_progress_stays(prov, run):
    line = f"seq 99999; {AT_GATE}"
    killed, living = run.start(f"{line} #"), run.start(line)
    for process in (killed, living):
        assert process.stdout.read(588_000)
    wait_until(lambda: len(list(prov.dir.glob(".prov/tmp/*"))) == 2)
    killed.kill()
    stray = prov.write(f".prov/objects/00/{'0' * 62}", "no row names this")
    wait_until(lambda: prov("gc") and len(list(prov.dir.glob(".prov/tmp/*"))) == 1)
    run.open_gate()
    living.communicate()
    assert (stray.exists(), run.hit(line).stdout.count("\n")) == (False, 99999)


def test_clearing_the_cache_keeps_the_history(prov, run):
    run.settles("echo 1")
    prov("cache", "clear", "-p", "other")
    run.hit("echo 1")
    prov("cache", "clear")
    assert "cleared" in run.settles("echo 1").stderr
    assert [node["valid_cache"] for node in prov.json("list")] == [True] * 5


@pytest.mark.parametrize(
    ("damage", "kind", "repairable"),
    [
        ("UPDATE content SET data = x'00' WHERE data IS NOT NULL", "content", True),
        (None, "content", True),
        ('UPDATE node SET attributes = \'{"filename": "x"}\' WHERE id = 3', "hash", True),
        ("UPDATE node SET attributes = '{' WHERE id = 3", "node", False),
        ("INSERT INTO link VALUES (1, 1, 'file_loop', 2)", "link", False),
        ("INSERT INTO link VALUES (2, 4, 'twice', 1)", "link", False),
        ("DELETE FROM node WHERE id = 3", "database", False),
    ],
)
def test_fsck_finds_damage_and_repairs_what_it_can(prov, run, damage, kind, repairable):
    line = f"echo 1; {large('a')[0]}"
    run.miss(line, "-o", "a")
    assert prov.json("fsck")["problems"] == []
    if damage:
        tamper(prov, damage)
    else:
        (path,) = objects(prov.dir / ".prov")
        path.chmod(0o644)
        path.write_bytes(b"x" * SIZE)
    for _ in range(2):
        assert {problem["kind"] for problem in prov.json("fsck", status=1)["problems"]} == {kind}
    prov("fsck", "--repair", status=0 if repairable else 1)
    if repairable:
        prov("fsck")
        run.miss(line, "-o", "a")


def test_a_backup_of_a_store_in_use_is_whole_and_incremental(prov, run):
    copy = prov.root / "copy"
    run.start(AT_GATE)
    for name in "ab":
        run.miss(*large(name))
        assert prov.json("backup", copy)["copied"] == 1
        prov("--store", copy, "fsck")
    assert not run.ran(*large("a"), env={"PROV_STORE": copy})
    prov.fails("backup", copy, says="unchanged backup")
    prov.fails("backup", prov.dir, says="empty folder")


@pytest.mark.unsanitized
def test_gc_works_on_a_full_disk_and_passes_over_what_it_may_not_remove(prov, run, need):
    need("bwrap")
    script = """
        for name in a b; do prov run -q -o $name -- sh -c "yes $name | head -c 1000000 > $name"; rm $name; done
        mkdir -p .prov/tmp/5.stuck; chmod 555 .prov/tmp
        cat /dev/zero > filler || true
        prov gc --max-size 0; prov fsck; ls .prov/objects/* .prov/tmp"""
    disk = prov.dir / "disk"
    disk.mkdir()
    result = prov.run(
        [
            "bwrap",
            "--unshare-user",
            "--cap-drop",
            "ALL",
            "--dev-bind",
            "/",
            "/",
            "--size",
            8 << 20,
            "--tmpfs",
            disk,
            "--chdir",
            disk,
            "sh",
            "-ec",
            script,
        ]
    )
    assert ("freed 1.9 MiB" in result.stderr, "5.stuck" in result.stderr) == (True, True), (
        result.stderr
    )


@pytest.mark.parametrize(
    "work", ["annotate 1 -m note", "group add paper 1", "invalidate 1", "config durability full"]
)
def test_a_backup_with_any_work_in_it_is_not_overwritten(prov, run, work):
    run.miss("true")
    prov("backup", "../copy")
    prov("--store", "../copy", "list")
    prov("backup", "../copy")
    prov("--store", "../copy", *work.split())
    prov.fails("backup", "../copy", says="unchanged backup")


def test_a_backup_keeps_what_the_store_lost_and_fails_if_it_cannot(prov):
    prov.sh(
        "seq 100000 > n; prov add n; prov backup ../old; find .prov/objects -type f -exec rm {} +"
    )
    prov.fails("backup", "../new", says="lacks 1 of")
    prov("fsck", "--repair", status=None)
    prov("backup", "../old")
    assert prov("--store", "../old", "cat", 1).stdout == prov.read("n")


def given_to_others(folder):
    """All the permissions that anything in a folder gives to its group and to others."""
    bits = 0
    for path in [folder, *folder.rglob("*")]:
        bits |= path.stat().st_mode & 0o077
    return bits


@pytest.mark.parametrize("renewed", [False, True])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("755 .prov", 0o055),
        ("750 .prov", 0o050),
        ("700 .prov", 0),
        ("744 .prov", 0),
        ("600 .prov/prov.db", 0),
    ],
)
def test_a_backup_is_no_more_open_than_its_store(prov, renewed, change, expected):
    copy = prov.root / "copy"
    prov.sh("umask 022; seq 100000 > old; prov add old")
    if renewed:
        prov.sh("umask 022; prov backup ../copy")
        assert given_to_others(copy) == 0o055

    prov.sh(f"seq 200000 > new; prov add new; chmod {change}; umask 0; prov backup ../copy")
    assert len(objects(copy)) == 2
    assert given_to_others(copy) == expected
    prov("--store", copy, "fsck")


def test_a_backup_gives_nothing_to_another_group_than_the_stores(prov):
    copy = prov.root / "copy"
    copy.mkdir()
    own = copy.stat().st_gid
    groups = [own + 1] if os.geteuid() == 0 else [gid for gid in os.getgroups() if gid != own]
    if not groups:
        pytest.skip("the user has only one group")

    prov.sh(f"umask 022; prov run -- true; chgrp -R {groups[0]} .prov; chmod 750 .prov")
    prov.sh("umask 022; prov backup ../copy")
    assert given_to_others(copy) == 0


def test_a_backup_opens_nothing_and_leaves_a_refused_folder_as_it_is(prov):
    prov.sh("umask 022; prov run -- true; mkdir -m 700 ../private; prov backup ../private")
    assert (prov.root / "private").stat().st_mode & 0o777 == 0o700

    prov.sh("chmod 700 .prov; mkdir -m 755 ../other; touch ../other/file")
    prov.fails("backup", "../other", says="empty folder")
    assert (prov.root / "other").stat().st_mode & 0o777 == 0o755


def test_several_groups_select_the_members_of_any(prov, run):
    for name in ("a", 'b " \\ or'):
        run.miss("true", args=[name])
        prov("group", "add", name, "last")
    assert len(prov.json("query", "-g", "a", "-g", name)) == 2
    assert "nothing matches" in prov("annotate", "-w", "id = 99", "--pin").stderr


@pytest.mark.parametrize(
    "work",
    [
        "run -- echo more",
        "annotate 1 -m note",
        "annotate 1 --label named",
        "group add other 1",
        "group add paper 3",
        "group remove paper",
        "invalidate 1",
        "revalidate 3",
        "cache clear",
        "delete 1 --yes",
    ],
)
@pytest.mark.usefixtures("unwatched")
def test_a_backup_is_not_overwritten_by_a_store_that_lacks_its_history(prov, work):
    prov.sh("prov run -- echo 1; prov run -- echo 2; prov group add paper 1; prov invalidate 3")
    prov.sh("cp -a .prov ../twin; prov --store ../twin backup ../copy")
    prov(*work.split())
    prov("backup", "../copy")
    saved = prov.json("--store", "../copy", "list")

    # The twin's own work takes the same ids as the store's.
    prov("--store", "../twin", "run", "--", "echo", "the twin's")
    prov.fails("--store", "../twin", "backup", "../copy", says="history that this store lacks")
    assert prov.json("--store", "../copy", "list") == saved
    prov("backup", "../copy")


@pytest.mark.parametrize(
    "removal", ["delete 1 --yes", "group remove paper 1", "group remove paper"]
)
def test_what_was_removed_on_purpose_does_not_stop_a_backup(prov, removal):
    prov.sh("prov run -- echo 1; prov group add paper 1; prov annotate 1 -m note")
    prov("backup", "../copy")
    prov(*removal.split())
    prov("backup", "../copy")
    assert prov.json("--store", "../copy", "group", "list") == prov.json("group", "list")


def test_git_ignores_a_restored_store(prov, need):
    need("git")
    prov.sh("git init -q; prov run -- echo 1; prov backup ../copy; rm -r .prov")
    assert prov.sh("cp -a ../copy .prov; git status --porcelain").stdout == ""

    # A copy without hidden files is mended by its first use.
    prov.sh("rm -r .prov; mkdir .prov; cp -a ../copy/* .prov; prov list")
    assert prov.sh("git status --porcelain").stdout == ""


@pytest.mark.usefixtures("uncompressed")
def test_what_was_set_aside_is_irreplaceable_even_if_a_run_made_it_too(prov, run):
    run.miss(*large("a"))
    prov.sh("mkdir mine; cp a mine")
    node = int(prov("add", "mine").stdout)
    tamper(
        prov,
        f"UPDATE node SET label = 'set aside' WHERE id = {node};"
        f"INSERT INTO set_aside (node, folder, cause) VALUES ({node}, 'mine', 'a test')",
    )
    assert prov.json("gc", "--max-size", 0)["irreplaceable_bytes"] == SIZE
    assert prov.json("gc", "--max-size", 0, "--irreplaceable")["bytes"] == 0


def test_gc_spares_files_that_wait_to_be_put_back(prov):
    """They are another user's, as our own would be put back before anything is collected."""
    prov("init")
    for leaf in ("5.file", "5.folder/inner", "5.fil"):
        prov.write(f".prov/tmp/{leaf}", "precious")
    for hidden in (".prov/tmp/5.file", "/moved/.prov/tmp/5.folder/inner"):
        tamper(
            prov,
            "INSERT INTO clearing (runner, process, owner, store, name, path, hidden)"
            f" VALUES (5, 1, {os.geteuid() + 1}, '/moved/.prov', 'out', 'out', '{hidden}')",
        )
    prov("gc")
    assert sorted(path.name for path in prov.dir.glob(".prov/tmp/*")) == ["5.file", "5.folder"]


@pytest.mark.parametrize("place", [0, 12_345, 1 << 20])  # only the second is in no sample
def test_files_of_one_size_are_told_apart_and_kept_once(prov, place):
    """The folder has more large files than one batch takes, and some of them twice."""
    first = bytearray(os.urandom(2 << 20))
    prov.write("first", bytes(first))
    prov("add", "first")
    first[place] ^= 1
    files = {"again": (prov.dir / "first").read_bytes(), "changed": bytes(first)}
    files |= {f"{i}": bytes([i // 2 + 1]) * SIZE for i in range(40)}
    for name, data in files.items():
        prov.write(f"folder/{name}", data)

    prov("checkout", prov("add", "folder").stdout.strip(), "back")
    assert {path.name: path.read_bytes() for path in prov.dir.glob("back/*")} == files
    assert (len(objects(prov.dir / ".prov")), list(prov.dir.glob(".prov/tmp/*"))) == (22, [])
