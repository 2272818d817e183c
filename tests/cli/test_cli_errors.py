"""Bad input, bad stores and failing output: a clear message, and nothing lost."""

import contextlib
import os
import resource
import shutil
import signal
import sqlite3

import pytest

READERS = ["list --all", "show 1", "cat 1", "stats", "config", "inspect-hash 1"]


@pytest.fixture
def database(prov):
    prov("add", prov.write("kept", "kept\n" * 50000))
    (path,) = (prov.dir / ".prov").glob("*.db")
    return path


def assert_intact(prov):
    assert prov.json("stats")["nodes"] == 1
    assert prov("cat", 1).stdout == prov.read("kept")


@pytest.mark.parametrize(
    "command", ["show", "cat", "checkout", "inspect-hash", "invalidate", "rehash"]
)
def test_an_unknown_node_is_named(prov, database, command):
    for name in ("999", "ffffffff", "not-a-node"):
        assert prov.fails(command, name, says=name).stdout == ""
    prov.fails(command, "last", says="process")


def test_an_ambiguous_node_is_refused(prov):
    first, second = (node["uuid"] for node in prov.json("add", "--value=1", "--value=2"))
    prefix = first[:6]
    prov.fails("invalidate", prefix, says=prefix)
    assert all(node["valid_cache"] for node in prov.json("list", "--all"))
    assert prov.json("show", second[:-1])["uuid"] == second


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('{\n"a": 1,\n}', "bad.json:3:1"),
        ('{"a": 1, "a": 2}', "duplicate"),
        ('{"a": NaN}', "NaN"),
        ("[" * 100000, "nest"),
        (b'{"a": "\xe5"}', "UTF-8"),
        ("", "bad.json"),
        ("null", "null"),
    ],
    ids=["comma", "duplicate", "nan", "deep", "latin-1", "empty", "null"],
)
def test_malformed_json_is_explained(prov, database, text, says):
    result = prov.fails("add", "--as", "value", prov.write("bad.json", text), says=says)
    assert "bad.json" in result.stderr
    assert_intact(prov)


def test_a_bare_word_gets_a_hint(prov):
    prov.fails("add", "--value", "copper", says="JSON quotes")


def test_the_deepest_value_that_is_accepted_can_be_read(prov):
    depth = next(
        n
        for n in range(256, 0, -1)
        if not prov("add", "--value", "[" * n + "]" * n, status=None).returncode
    )
    assert depth > 200
    for line in READERS:
        prov(*line.split())
        prov(*line.split(), "--json")


def test_a_damaged_database_is_reported_and_left_alone(prov, database):
    database.write_bytes(b"not a database" * 100)
    for line in [*READERS, "add kept", "init"]:
        prov.fails(*line.split(), says="damaged")
    assert database.read_bytes() == b"not a database" * 100


def test_damaged_contents_fail_the_reader(prov, database):
    (content,) = (path for path in (prov.dir / ".prov/objects").rglob("*") if path.is_file())
    content.chmod(0o644)
    content.write_bytes(b"X" + content.read_bytes()[1:])
    prov.fails("cat", 1, says="damaged")
    prov.fails("checkout", 1, "out", says="damaged")
    assert not (prov.dir / "out/kept").exists()


def test_a_newer_store_is_refused(prov, database):
    with contextlib.closing(sqlite3.connect(database)) as db:
        db.execute("PRAGMA user_version = 999")
    before = database.read_bytes()
    for line in [*READERS, "add kept", "init"]:
        assert "999" in prov.fails(*line.split(), says="newer").stderr
    assert database.read_bytes() == before


def test_a_read_only_store_can_be_read_and_not_written(prov, build, database):
    # Root may write anywhere, so it hands over to a user who can reach a copy of the program.
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    program = shutil.copy(build.prov, prov.root)
    shutil.copytree(build.folder / "lib", prov.root / "lib", ignore=shutil.ignore_patterns("*.a"))
    options = {"env": {"LD_LIBRARY_PATH": prov.root / "lib"}, **user}
    (prov.root / "tmp").chmod(0o777)
    prov.sh("chmod -R a+rX,a-w .prov")
    try:
        for line in [*READERS, "checkout 1 ../tmp"]:
            prov.run([program, *line.split()], **options)
        for line in ["add kept", "add --value 1", "invalidate 1", "config durability full"]:
            assert "read-only" in prov.run([program, *line.split()], status=1, **options).stderr
    finally:
        prov.sh("chmod -R u+w .prov")
    assert_intact(prov)


def test_a_store_that_cannot_grow_loses_nothing(prov, database):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (300000, 300000))

    prov.write("large", "x" * 1000000)
    prov.write("large.json", f'"{"x" * 1000000}"')
    for line in ["add large", "add --as value large.json"]:
        prov.fails(*line.split(), says=str(database.parent), preexec_fn=limit_file_size)
        assert_intact(prov)


@pytest.mark.parametrize("line", ["cat 1", "list --all", "show 1 --json", "--help", "--version"])
def test_a_failed_write_is_a_failure(prov, database, line):
    with open("/dev/full", "w") as full:
        prov.fails(*line.split(), stdout=full, says="standard output: No space left")


@pytest.mark.parametrize("ignored", [False, True])
@pytest.mark.parametrize("line", ["cat 1", "list --all"])
def test_a_closed_pipe_is_quiet(prov, database, line, ignored):
    reader, writer = os.pipe()
    os.close(reader)
    result = prov(*line.split(), stdout=writer, restore_signals=not ignored, status=None)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141 if ignored else -signal.SIGPIPE, "")
