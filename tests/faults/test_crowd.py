"""Many writers on one store, beside readers and a collector."""

import itertools
import shlex
import sys

WRITERS = 64


def test_writers_readers_and_gc(prov, amount):
    count = amount(6, 300)
    writers = [prov.spawn([prov.build.program("steady"), i, count]) for i in range(WRITERS)]
    prov("init", status=None)
    rounds = 0
    others = [
        ("gc", "--max-size", "100K"),
        ("list", "-n", "50"),
        ("stats",),
        ("query", "kind = calculation", "-s", "in.key"),
        ("fsck",),
    ]
    for words in itertools.cycle(others):
        assert prov(words[0], "--json", *words[1:]).stderr == ""
        rounds += 1
        if rounds >= len(others) and all(writer.poll() is not None for writer in writers):
            break
    printed = [writer.communicate() for writer in writers]
    assert [
        (writer.returncode, errors) for writer, (_, errors) in zip(writers, printed, strict=True)
    ] == [(0, "")] * WRITERS
    acknowledged = sorted(uuid for uuids, _ in printed for uuid in uuids.split())
    assert len(acknowledged) == WRITERS * count
    assert acknowledged == sorted(
        row["uuid"] for row in prov.json("query", "kind = calculation", "-s", "uuid")
    )
    prov("fsck")
    print(
        len(acknowledged),
        "calls by",
        WRITERS,
        "writers, beside",
        rounds,
        "readings and collections",
    )


def test_commands_that_read_the_database(prov, amount):
    """Under `prov run` the database is an argument, so prov itself opens and closes it."""
    count = amount(4, 100)
    prov("init")
    prov.write(
        "count.py",
        "import sqlite3, sys\n"
        "db = sqlite3.connect(sys.argv[1], timeout=300)\n"
        "print(db.execute('SELECT count(*) FROM nodes').fetchone()[0])\n"
        "db.close()\n",
    )
    read = f"{shlex.quote(sys.executable)} -S count.py .prov/prov.db"
    lines = [
        f"prov run -q -- {read} $0 $i",
        f"prov run -q -- {read} $0 $i",
        "prov run -q -- cksum .prov/prov.db",
        "prov run -q -- echo $0 $i",
        read,
        "cat .prov/prov.db",
    ]
    users = [
        prov.spawn(["sh", "-ec", f"for i in $(seq {count}); do {line} > /dev/null; done", number])
        for number, line in enumerate(lines)
    ]
    for user in users:
        _, errors = user.communicate()
        assert user.returncode == 0, errors

    runs = count * sum(line.startswith("prov run") for line in lines)
    recorded = prov.json("list", "-n", 1000)
    assert [node["state"] for node in recorded] == ["finished"] * runs
    prov("fsck")


def test_a_command_that_reads_the_database_alone_is_recorded(prov):
    """With no other user, nothing but prov's own locks keeps the reader from removing the log."""
    prov("run", "--", "echo", "first")
    script = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1]); db.execute('SELECT * FROM nodes').fetchall(); db.close()"
    prov("run", "--", sys.executable, "-Sc", script, ".prov/prov.db")
    recorded = prov.json("list", "-n", 1000)
    assert [node["state"] for node in recorded] == ["finished"] * 2


def test_runs_whose_outputs_overlap(prov, amount):
    """Each run signs its output in several steps, so bytes from another run would show."""
    count = amount(3, 40)
    prov("init")
    prov.write(
        "sign.sh",
        'mkdir -p "$(dirname "out/$1")"\n'
        'for step in 1 2 3; do echo "$2" >> "out/$1"; sleep 0.01; done\n',
    )
    # What each run declares, and the file that it writes: the same path, or one inside the other.
    places = [("out", "out/a"), ("out/a", "out/a"), ("out/a", "out/a"), ("out/sub", "out/sub/b")]

    def command(number, round_):
        declared, written = places[number]
        name = written.removeprefix("out/")  # an argument that is a file's path may be an input
        return f"prov run -q -o {declared} -- sh sign.sh {name} run-{number}-{round_}"

    # The second pass is all hits, which restore into the same places.
    passes = f"$(seq {count}) $(seq {count})"
    users = [
        prov.spawn(["sh", "-ec", f"for i in {passes}; do {command(number, '$i')}; done"])
        for number in range(len(places))
    ]
    for user in users:
        _, errors = user.communicate()
        assert user.returncode == 0, errors

    hits = prov.json("stats")["hits"]
    assert hits == len(places) * count
    for number, round_ in itertools.product(range(len(places)), range(1, count + 1)):
        prov.sh(f"rm -rf out; {command(number, round_)}")
        files = {
            str(path.relative_to(prov.dir)): path.read_text()
            for path in prov.dir.glob("out/**/*")
            if path.is_file()
        }
        assert files == {places[number][1]: f"run-{number}-{round_}\n" * 3}
    assert prov.json("stats")["hits"] == 2 * hits
    prov("fsck")
