"""Compressed contents serve as plain ones do, and files with holes keep them."""

import os
import random
import shutil
import zipfile

import numpy
import pytest
from python_scripts import Scripts
from running import Runner

MIB = 1 << 20

# Several frames, of which the last is short.
NUMBERS = "".join(f"{i}\n" for i in range(1, 400_001))
MAKE_NUMBERS = "seq 400000 > numbers", "-o", "numbers"


def forms(store):
    return sorted(path.suffix or "plain" for path in store.glob("objects/*/*"))


def stored(prov):
    return forms(prov.dir / ".prov")


def the_object(prov):
    (path,) = prov.dir.glob(".prov/objects/*/*")
    return path


def compress(prov, count=1):
    assert prov.json("gc")["compressed"] == count
    assert stored(prov) == [".zst"] * count


def noise(size):
    return random.Random(size).randbytes(size)


@pytest.fixture
def numbers(prov, run):
    """A result whose output is compressed. Gives the id of that output."""
    run.miss(*MAKE_NUMBERS)
    (prov.dir / "numbers").unlink()
    compress(prov)
    return prov.json("query", "attributes.filename = numbers")[0]["id"]


# ---- When contents are compressed ----


@pytest.mark.usefixtures("unwatched")
def test_gc_compresses_before_it_frees_and_a_dry_run_foretells_that(prov, run):
    run.miss(*MAKE_NUMBERS)
    before = prov.json("inspect-hash", "last")
    foretold = prov.json("gc", "--max-size", "1M", "--dry-run")
    assert stored(prov) == ["plain"]

    report = prov.json("gc", "--max-size", "1M")
    size = the_object(prov).stat().st_size
    assert report == foretold
    assert (report["compressed"], report["freed"]) == (1, 0)
    assert (report["bytes"], report["saved_bytes"]) == (size, len(NUMBERS) - size)
    assert prov.json("inspect-hash", "last") == before

    again = prov.json("gc", "--max-size", size - 1)
    assert (again["compressed"], again["freed_bytes"], stored(prov)) == (0, size, [])


@pytest.mark.usefixtures("unwatched")
@pytest.mark.parametrize("limit", [("--max-size", 0), ("--older-than", "0s")])
def test_what_goes_anyway_is_not_compressed_first(prov, run, limit):
    run.miss(*MAKE_NUMBERS)
    report = prov.json("gc", *limit)
    assert (report["compressed"], report["freed_bytes"]) == (0, len(NUMBERS))


@pytest.mark.parametrize(("text", "form"), [(MIB // 16, "plain"), (MIB // 4, ".zst")])
def test_it_must_save_an_eighth(prov, text, form):
    prov.write("mixed", noise(MIB - text) + b"x" * text)
    prov("add", "mixed")
    prov("gc")
    assert stored(prov) == [form]
    assert os.listdir(prov.dir / ".prov/tmp") == []


@pytest.mark.unsanitized
def test_a_large_file_is_judged_by_a_sample_and_only_once(prov):
    def mib_read_by_gc():
        return int(prov.sh("prov gc; grep rchar /proc/$$/io").stdout.split()[1]) // MIB

    prov.write("noise", noise(MIB) * 64)
    prov("add", "noise")
    assert [mib_read_by_gc(), mib_read_by_gc()] == [16, 0]
    assert stored(prov) == ["plain"]


@pytest.mark.parametrize(
    ("setting", "after_run", "after_gc"),
    [("never", "plain", "plain"), ("gc", "plain", ".zst"), ("always", ".zst", ".zst")],
)
def test_the_setting_says_when(prov, run, setting, after_run, after_gc):
    prov("init")
    prov.fails("config", "compression", "yes", says="none of never, gc and always", status=None)
    prov("config", "compression", setting)
    for _ in range(2):  # the second run writes the plain file again
        run.miss("seq 400000", "--no-cache")
        assert stored(prov)[-1] == after_run
    prov("gc")
    assert stored(prov) == [after_gc]
    assert run.hit("seq 400000").stdout == NUMBERS


def test_a_limit_on_the_size_is_met_by_compressing_if_that_is_enough(prov, run):
    prov("init")
    prov("config", "gc.max_size", "2M")
    lines = [f"seq {count}" for count in (400_000, 400_001)]
    assert [run.ran(line) for line in lines * 2] == [True, True, False, False]
    assert stored(prov) == [".zst", ".zst"]


def test_what_a_crash_leaves_is_tidied(prov, numbers):
    packed = the_object(prov)
    packed.with_suffix("").write_text(NUMBERS)
    prov.write(f".prov/objects/00/{'0' * 62}.zst", "no row names this")
    assert prov("cat", numbers).stdout == NUMBERS
    compress(prov)


# ---- Reading them ----


def test_a_hit_and_the_commands_that_read(prov, run, numbers):
    run.hit(*MAKE_NUMBERS)
    assert prov.read("numbers") == NUMBERS
    assert prov("cat", numbers).stdout == NUMBERS
    prov("checkout", numbers, "elsewhere")
    assert prov.read("elsewhere/numbers") == NUMBERS
    assert prov.json("fsck")["problems"] == []

    prov("add", "numbers")
    assert stored(prov) == [".zst"]


@pytest.mark.parametrize("size", [65_537, MIB - 1, MIB, MIB + 1, 2 * MIB])
def test_sizes_around_a_frame_and_the_zstd_program(prov, need, size):
    need("zstd")
    prov.write("file", NUMBERS[:size])
    node = prov("add", "file").stdout.strip()
    compress(prov)
    assert prov("cat", node).stdout == NUMBERS[:size]
    assert prov.run(["zstd", "-dc", the_object(prov)]).stdout == NUMBERS[:size]


def test_both_streams_are_replayed(prov, run):
    line = "seq 400000; seq 300000 >&2; seq 50000"
    first = run.miss(line, "-q")
    compress(prov, 2)
    again = run.hit(line, "-q")
    assert (again.stdout, again.stderr) == (first.stdout, first.stderr)


def test_the_digest_of_a_content_is_not_taken_for_that_of_its_file(prov, numbers):
    packed = the_object(prov)
    os.utime(packed, (4e9, 4e9))  # so that it need not be still to be noted
    prov("fsck")
    os.link(packed, prov.dir / "packed")
    assert (
        prov("cat", prov("add", "packed").stdout.strip(), text=False).stdout == packed.read_bytes()
    )


def test_an_archive_has_the_plain_bytes(prov, new_project, numbers):
    prov("export", "-o", "all.aiida")
    with zipfile.ZipFile(prov.dir / "all.aiida") as archive:
        assert NUMBERS.encode() in map(archive.read, archive.namelist())

    other = new_project()
    other("import", prov.dir / "all.aiida")
    assert other("cat", prov.json("show", numbers)["uuid"]).stdout == NUMBERS


def test_a_remote_has_the_plain_bytes(prov, numbers):
    prov("remote", "add", "lab", prov.root / "lab", "--upload")
    prov("push", "--all")
    packed = the_object(prov)
    (sent,) = prov.root.glob(f"lab/contents/*/{packed.parent.name}{packed.stem}")
    assert sent.read_text() == NUMBERS

    sent.unlink()
    prov("remote", "verify", "lab", "--repair")
    assert sent.read_text() == NUMBERS


def test_a_backup_keeps_either_form(prov, run, numbers):
    copy = prov.root / "copy"
    run.miss("seq 300000")
    assert prov.json("backup", copy)["copied"] == 2
    prov("gc")
    assert prov.json("backup", copy)["copied"] == 0
    assert forms(copy) == [".zst", "plain"]

    prov("--store", copy, "fsck")
    assert prov("--store", copy, "cat", numbers).stdout == NUMBERS
    assert prov.json("--store", copy, "gc")["compressed"] == 1


def test_a_job_is_sent_the_plain_bytes(prov, run, numbers):
    prov.write("numbers", NUMBERS)
    assert run.miss("cat numbers", "--on", "localhost", "-i", "numbers").stdout == NUMBERS


def test_an_audit_compares_with_one(prov, run):
    prov("run", "--", "sh", "-c", "seq 400000; date +0.%N")
    compress(prov)
    node = prov.json("show", "last")["id"]
    assert "differs" in prov("audit", node, "--unconfined", status=1).stdout
    assert "reproduced" in prov("audit", node, "--unconfined", "--atol", 1).stdout


def test_an_array_in_c(prov):
    numpy.save(prov.dir / "x.npy", numpy.arange(300_000.0))
    for _ in range(2):
        shutil.rmtree(prov.dir / "out", ignore_errors=True)
        prov.run([prov.build.program("copy_arrays"), "x"])
        assert (numpy.load(prov.dir / "out/x.npy") == numpy.arange(300_000.0)).all()
        prov("gc")
        assert set(stored(prov)) == {".zst"}


@pytest.mark.unsanitized
def test_arrays_and_bytes_in_python(prov):
    py = Scripts(prov)
    first = py.run("""
        import numpy

        @provcache.calculation
        def f():
            ran()
            return {"array": numpy.arange(300_000.0), "bytes": b"ab" * 100_000}

        print(f()["array"].sum(), f()["bytes"].count(b"ab"))
    """)
    compress(prov, 2)
    again = py.run()
    assert (first.runs, again.runs, again.stdout) == (["f"], [], "44999850000.0 100000\n")


# ---- Trouble ----

HARMS = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[:-100],
    "a frame changed": lambda data: data[:1000] + bytes([data[1000] ^ 1]) + data[1001:],
    "a frame's size changed": lambda data: data[:-17] + b"\xff" * 4 + data[-13:],
    "the original's size changed": lambda data: data[:-13] + b"\1\0\0\0" + data[-9:],
    "the count changed": lambda data: data[:-9] + b"\xff" * 4 + data[-5:],
}


def harm(path, change):
    path.chmod(0o644)
    path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize("how", HARMS)
def test_a_damaged_one_is_found_and_made_again(prov, run, numbers, how):
    harm(the_object(prov), HARMS[how])
    assert [problem["kind"] for problem in prov.json("fsck", status=1)["problems"]] == ["content"]
    assert "damaged" in run.miss(*MAKE_NUMBERS).stderr
    assert (prov("cat", numbers).stdout, stored(prov)) == (NUMBERS, ["plain"])


def test_a_damaged_plain_one_is_dropped_and_not_compressed(prov, run):
    run.miss(*MAKE_NUMBERS)
    harm(the_object(prov), HARMS["a frame changed"])
    assert "was damaged" in prov("gc").stderr
    assert stored(prov) == []
    prov("fsck")


@pytest.mark.unsanitized
def test_without_the_library_nothing_is_lost(prov, run, numbers, need):
    need("cc")
    prov.sh("mkdir ../lib; cc -shared -x c /dev/null -o ../lib/libzstd.so.1")
    lacking = {"LD_LIBRARY_PATH": prov.root / "lib"}
    prov.fails("cat", numbers, says="libzstd.so.1", env=lacking)
    prov.fails("fsck", "--repair", says="libzstd.so.1", env=lacking)

    run.miss("seq 300000", env=lacking)
    assert "contents stay uncompressed" in prov("gc", env=lacking).stderr
    assert stored(prov) == [".zst", "plain"]
    run.hit(*MAKE_NUMBERS)


# ---- Holes ----


def space(path):
    return path.stat().st_blocks * 512


@pytest.mark.parametrize("size", [3 * MIB + 5, 20 * MIB])  # the larger is copied in threads
@pytest.mark.parametrize("form", ["plain", ".zst"])
def test_holes_stay_in_the_store_in_a_backup_and_when_restored(prov, size, form):
    run = Runner(prov)
    prov.write("part", noise(100_000) if form == "plain" else NUMBERS[:100_000])
    line = f"cp part s; truncate -s 2000003 s; cat part >> s; truncate -s {size} s", "-o", "s"
    run.miss(*line)
    made = prov.dir / "s"
    data, limit = made.read_bytes(), 300_000
    if space(made) > limit:
        pytest.skip("the temporary folder's file system has no holes")
    assert max(map(space, prov.dir.glob(".prov/objects/*/*"))) < limit

    assert prov.json("gc", "--max-size", "1M")["freed"] == 0
    assert set(stored(prov)) == {form}
    prov("backup", "../copy")
    assert max(map(space, prov.root.glob("copy/objects/*/*"))) < limit

    made.unlink()
    run.hit(*line)
    assert made.read_bytes() == data
    assert space(made) < limit
