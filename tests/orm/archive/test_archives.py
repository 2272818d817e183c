"""Export and import, between stores and of AiiDA's own archives."""

import contextlib
import json
import os
import sqlite3
import zipfile

import pytest
from running import AT_GATE, Runner, snapshot

COUNTS = {  # nodes, links, files, clones
    "scf_wc_Cu_simple.aiida": (58, 98, 50, 0),
    "eos_wc_Cu_simple.aiida": (250, 444, 172, 9),
    "kkr_cached.aiida": (27, 28, 23, 1),
    "db_dump_vorocalc.tar.gz": (7, 6, 11, 0),
    "arithmetic.add.aiida": (7, 6, 8, 0),
    "export_main_0001_simple.aiida": (10, 8, 16, 0),
    "all_types_2.8.aiida": (43, 44, 18, 2),
}
TREE = "mkdir -p o/empty; echo x > o/run; chmod +x o/run; ln -s run o/link; echo > o/$(printf '\\377'); seq 99999 > o/big; cat in"


def everything(prov):
    """All that a store holds, with no ids."""
    nodes = {node["uuid"]: node | {"id": 0} for node in prov.json("list", "--all")}
    rows = [
        prov.json("query", "--sql", sql)
        for sql in (
            "SELECT uuid, name, size, digest, target FROM files JOIN nodes ON id = node ORDER BY 1, 2",
            "SELECT a.uuid AS a, b.uuid AS b, links.type, links.label FROM links JOIN nodes a ON a.id = source JOIN nodes b ON b.id = target ORDER BY 1, 2, 3, 4",
            "SELECT group_name, uuid FROM members JOIN nodes ON id = node ORDER BY 1, 2",
        )
    ]
    return nodes, rows, prov.json("computer", "list"), prov.json("group", "list")


def their_rows(path, folder):
    """What AiiDA would read from an archive, apart from its own extras."""
    with (
        zipfile.ZipFile(path) as archive,
        contextlib.closing(sqlite3.connect(archive.extract("db.sqlite3", folder))) as db,
    ):
        found = {
            "nodes": {
                row[0]: (*row[1:4], *map(json.loads, row[4:]))
                for row in db.execute(
                    "SELECT uuid, node_type, label, ctime, attributes, repository_metadata FROM db_dbnode"
                )
            }
        }
        for table, columns in [("user", "email, first_name, institution"), ("computer", "uuid, label, hostname, scheduler_type, replace(transport_type, 'core.', '')"),
                               ("group", "uuid, label, time"), ("comment", "uuid, ctime, mtime, content"), ("log", "uuid, time, levelname, message, metadata")]:  # fmt: skip
            found[table] = sorted(db.execute(f"SELECT {columns} FROM db_db{table}"))
        return found


def altered(prov, sql="", members=lambda files: None):
    """A copy of a.aiida with a changed database or other members."""
    with zipfile.ZipFile(prov.dir / "a.aiida") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    with contextlib.closing(sqlite3.connect(prov.write("db", files["db.sqlite3"]))) as db:
        db.executescript(sql)
    files["db.sqlite3"] = (prov.dir / "db").read_bytes()
    members(files)
    with zipfile.ZipFile(prov.dir / "b.aiida", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return prov.dir / "b.aiida"


@pytest.mark.parametrize("name", COUNTS)
def test_aiidas_archives_come_in_whole_and_go_out_unchanged(prov, new_project, shared, name):
    source = shared / "aiida-archives" / name
    prov("import", source)
    stats = prov.json("stats")
    assert (stats["nodes"], stats["links"], stats["contents"], stats["hits"]) == COUNTS[name]
    assert len(prov.json("query", "not valid_cache")) == name.startswith("all_types")
    prov("fsck")
    before = everything(prov)
    assert {key for key, count in prov.json("import", source).items() if count} == {"known"}
    prov("export", "-o", "a.aiida")
    other = new_project()
    other("import", prov.dir / "a.aiida")
    assert everything(other) == everything(prov) == before
    assert their_rows(prov.dir / "a.aiida", prov.root) == their_rows(source, prov.root)


def test_a_legacy_archive_is_refused_with_the_remedy(prov, shared):
    prov.fails(
        "import", shared / "aiida-archives/db_dump_vorostart.tar.gz", says="verdi archive migrate"
    )


@pytest.fixture
def exported(prov, run):
    run.ignore_variables()
    prov.write("in", "input")
    run.miss(TREE, "-i", "in", "-o", "o")
    prov("export", "-o", "a.aiida")
    return prov


def test_our_results_are_hits_elsewhere_and_invalid_ones_are_not(exported, run, new_project):
    prov, other = exported, new_project()
    run.settles("echo wrong")
    prov("invalidate", "last", "-m", "a reason")
    for value in ("3.5615599999999996", "-0.0", "1e20", "100000000000000000000000"):
        prov("add", "--value", value)
    prov.fails("export", "-o", "a.aiida", says="--force")
    prov("export", "-fo", "a.aiida")
    other("import", prov.dir / "a.aiida")
    other("rehash")
    assert everything(other) == everything(prov)
    other.write("in", "input")
    there = Runner(other)
    there.ignore_variables()
    assert there.hit(TREE, "-i", "in", "-o", "o").stdout == "input"
    assert snapshot(other.dir / "o") == snapshot(prov.dir / "o")
    assert "a reason" in there.miss("echo wrong").stderr


def test_freed_contents_travel_as_digests_and_come_back_with_an_import(exported, run, new_project):
    prov, other = exported, new_project()
    prov("gc", "--max-size", 0)
    assert prov.json("export", "-o", "b.aiida")["absent_files"] > 0
    other("import", prov.dir / "b.aiida")
    assert everything(other) == everything(prov)
    prov("import", "a.aiida")
    run.hit(TREE, "-i", "in", "-o", "o")


@pytest.mark.usefixtures("unwatched")
def test_the_data_layer_and_then_the_whole_graph_merge(prov, new_project):
    other = new_project()
    prov.write("prov.json", '{"steps": {"a": {"run": "echo > a", "out": "a"}}}')
    prov("make")
    assert (
        prov.json("export", "last", "--no-follow", "call_calc_backward", "-o", "a.aiida")["nodes"]
        == 2
    )
    prov("export", "last", "-o", "b.aiida")
    assert prov.json("export", "-w", "id < 0", "-o", "c.aiida")["nodes"] == 0
    for name in "cab":
        other("import", prov.dir / f"{name}.aiida")
    assert everything(other) == everything(prov)


def test_unfinished_processes_are_named_or_left_out(exported, run):
    run.start(AT_GATE)
    running = exported.json("show", "last")["id"]
    exported.fails("export", "-o", "b.aiida", says=f"exported: {running};")
    assert exported.json("export", "-o", "b.aiida", "--skip-unfinished")["nodes"] == running - 1


def flip_largest(files):
    name = max(
        (name for name in files if name.startswith("repo/")), key=lambda name: len(files[name])
    )
    files[name] += b"x"


def flip_smallest(files):
    files[min(files, key=lambda name: len(files[name]))] = b"other"


LINK = "INSERT INTO db_dblink VALUES (NULL, {})"


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (LINK.format("999, 1, 'ghost', 'input_calc'"), "the link 'ghost' from 999 to 1"),
        (LINK.format("1, 2, 'stdout', 'create'"), "has two outputs 'stdout'"),
        (LINK.format("3, 1, 'loop', 'input_calc'"), "part of a cycle"),
        (LINK.format("2, 3, 'odd', 'create'"), "cannot have a link"),
        (
            """UPDATE db_dbnode SET repository_metadata = '{"o": {"..": {"o": {"x": {}}}}}' WHERE id = 4""",
            "'..' leaves its folder",
        ),
        (
            """UPDATE db_dbnode SET extras = '{"_prov": {"type": "data.x", "files": {"../x": "folder"}}}' WHERE id = 4""",
            "../x",
        ),
        ("""UPDATE db_dbnode SET attributes = '{"x": NaN}' WHERE id = 4""", "NaN"),
        (
            f"""UPDATE db_dbnode SET attributes = '{{"x": {"[" * 300}{"]" * 300}}}' WHERE id = 4""",
            "limit of 256",
        ),
        (
            f"""UPDATE db_dbnode SET repository_metadata = '{'{"o": {"d": ' * 300}{{}}{"}}" * 300}' WHERE id = 4""",
            "256",
        ),
        ("UPDATE db_dbnode SET user_id = 9 WHERE id = 4", "user"),
        ("DROP TABLE db_dblog; CREATE VIEW db_dblog AS SELECT 1", "is damaged"),
        (flip_largest, "SHA-256"),
        (flip_smallest, "SHA-256"),
        (lambda files: files.pop(min(files, key=lambda name: len(files[name]))), "is missing"),
        (lambda files: files.update({"../evil": b""}), "leaves its folder"),
        (lambda files: files.update({"db.sqlite3": b"x" * 4096}), "is damaged"),
        (lambda files: files.update({"metadata.json": b" " * (17 << 20)}), "limit of 16 MiB"),
        (
            lambda files: files.update({"metadata.json": b'{"export_version": "0.9"}'}),
            "verdi archive migrate",
        ),
        (None, "truncated"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_archive_is_refused_and_changes_nothing(exported, new_project, change, says):
    path = (
        altered(exported, change)
        if isinstance(change, str)
        else altered(exported, members=change or (lambda files: None))
    )
    if not change:
        os.truncate(path, path.stat().st_size - 30)
    other = new_project()
    other.fails("import", path, says=says)
    stats = other.json("stats")
    assert (stats["nodes"], stats["contents"], list(other.dir.glob(".prov/*/*"))) == (0, 0, [])


@pytest.mark.unsanitized
def test_a_chain_of_100000_nodes_goes_out_and_in_twice_and_away_under_a_memory_cap(
    prov, new_project, build
):
    def capped(project, *words):
        return json.loads(
            project.sh(f"ulimit -d 102400 -s 256; prov {' '.join(map(str, words))} --json").stdout
        )

    other = new_project()
    prov.run([build.program("chain"), 100_000])
    assert capped(prov, "export", "last", "-o", "a.aiida")["nodes"] == 100_001
    assert [capped(other, "import", prov.dir / "a.aiida")["nodes"] for _ in range(2)] == [
        100_001,
        0,
    ]
    assert other.json("show", "last")["hash"] == prov.json("show", "last")["hash"]
    capped(other, "delete", 1, "-yq")
    assert other.json("stats")["nodes"] == 0
