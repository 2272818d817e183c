"""Many programs end with success although a write failed. What they left is never served."""

import pytest

MODES = {"watched": "", "declared": "--no-trace -o disk/out", "watched, with -o": "-o disk/out"}
CARELESS = "sh -c 'head -c 2000000 /dev/urandom > disk/out; true'"


@pytest.mark.parametrize("flags", MODES.values(), ids=MODES)
def test_an_output_on_a_full_disk(prov, need, flags):
    need("bwrap")
    (prov.dir / "disk").mkdir()
    run = f"prov run {flags} -- {CARELESS}; wc -c < disk/out"
    script = f"head -c 7000000 /dev/zero > disk/filler; {run}; rm disk/filler; {run}; {run}"
    small_disk = ["bwrap", "--dev-bind", "/", "/", "--size", 8 << 20, "--tmpfs", prov.dir / "disk"]
    result = prov.run([*small_disk, "sh", "-ec", script])

    first, *later = map(int, result.stdout.split())
    assert first < 2000000 and later == [2000000, 2000000]
    assert "'disk/out' may be cut short, as its disk is full" in result.stderr
    assert result.stderr.count("prov: hit") == 1


@pytest.mark.parametrize("flags", MODES.values(), ids=MODES)
def test_an_output_at_the_limit_on_file_sizes(prov, flags):
    (prov.dir / "disk").mkdir()
    run = f"prov run {flags} -- {CARELESS}"
    assert "ulimit -f" in prov.run(["prlimit", "--fsize=1500000", "sh", "-c", run]).stderr
    assert "prov: miss" in prov.sh(run).stderr
    assert (prov.dir / "disk/out").stat().st_size == 2000000


def test_prov_itself_says_that_it_met_that_limit_and_leaves_nothing(prov):
    (prov.dir / "disk").mkdir()
    prov.sh(f"prov run -- {CARELESS}")
    result = prov.run(["prlimit", "--fsize=1500000", "prov", "export", "-o", "a.aiida"], status=1)
    assert "too large" in result.stderr
    assert sorted(path.name for path in prov.dir.iterdir()) == [".prov", "disk"]


def test_a_scratch_file_that_was_cut_short_and_then_removed(prov):
    run = "prov run sh -c 'head -c 2000000 /dev/urandom > t; wc -c < t; rm t'"
    assert "'t' may be cut" in prov.run(["prlimit", "--fsize=1500000", "sh", "-c", run]).stderr
    assert prov.sh(run).stdout == "2000000\n"
