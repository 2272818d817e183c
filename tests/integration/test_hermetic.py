"""--hermetic and audit, which confine commands with the real bubblewrap."""

import os
import shutil
import socket

import pytest
from running import snapshot

UNIQUE = (
    "cat /proc/sys/kernel/random/uuid"  # a confined command can leave no other trace of running
)


@pytest.fixture(autouse=True)
def _bubblewrap(need):
    need("bwrap")


def hermetic(prov, line, *flags, **options):
    return prov("run", "--hermetic", *flags, "--", "bash", "-c", line, **options)


def test_only_what_is_declared_is_in_reach(prov):
    prov.write("in", "declared\n")
    prov.write("other", "hidden")
    (prov.home / "file").write_text("hidden")
    line = f'cat in; ls -A; cat other {prov.home}/file; echo "[$A][$B]"'
    result = hermetic(prov, line, "-i", "in", "--env", "A", env={"A": "a", "B": "b"})
    assert result.stdout == "declared\nin\n[a][]\n"


def test_a_loopback_server_is_out_of_reach(prov):
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = f": > /dev/tcp/127.0.0.1/{server.getsockname()[1]}"
        prov("run", "--", "bash", "-c", line)
        assert "refused" in hermetic(prov, line, status=1).stderr


def test_only_outputs_are_written(prov):
    prov.write("in", "mine")
    prov.write("big", os.urandom(2 << 20))
    expected = snapshot(prov.dir) | {"d": "folder", "d/out": (b"2097152\n", False)}
    line = "mkdir d; wc -c < big > d/out; echo x | tee in big stray /tmp/t /etc/prov-test; :"
    hermetic(prov, line, "-i", "in", "-i", "big", "-o", "d")
    assert snapshot(prov.dir) == expected
    assert not os.path.exists("/etc/prov-test")
    assert not os.listdir(prov.dir / ".prov/tmp")


def test_only_a_hermetic_run_serves_a_hermetic_request(prov):
    prov.write("in", "1")
    plain = prov("run", "-i", "in", "--", "bash", "-c", UNIQUE).stdout
    first = hermetic(prov, UNIQUE, "-i", "in").stdout
    assert plain != first == hermetic(prov, UNIQUE, "-i", "in").stdout
    prov.write("in", "2")
    assert hermetic(prov, UNIQUE, "-i", "in").stdout != first


@pytest.mark.parametrize("says", ["install bubblewrap", "user namespaces"])
def test_where_it_cannot_be_enforced_nothing_runs(prov, says):
    prov.write("out", "mine")
    (prov.dir / "bin").mkdir()
    (prov.dir / "bin/bash").symlink_to(shutil.which("bash"))
    if "namespaces" in says:
        prov.write(
            "bin/bwrap", "#!/bin/sh\necho 'bwrap: No permissions' >&2; exit 1", executable=True
        )
    result = hermetic(prov, "echo ran", "-o", "out", env={"PATH": prov.dir / "bin"}, status=125)
    assert (result.stdout, prov.read("out")) == ("", "mine")
    assert says in result.stderr


def audit(prov, *flags, status=0):
    (report,) = prov.json("audit", *flags, status=status)
    return report


@pytest.mark.parametrize(
    "flags",
    [["-i", "sub/in", "-o", "sub/out"], ["--trace"], ["--hermetic", "-i", "sub", "-o", "sub/out"]],
)
def test_a_deterministic_command_passes_from_its_recorded_inputs(prov, flags):
    prov.write("sub/in", "b\na\n")
    words = [
        "run",
        *flags,
        "--env",
        "V=v",
        "--stdin",
        "sub/in",
        "--",
        "sh",
        "-c",
        "sort sub/in > sub/out; cat; echo $V",
    ]
    prov(*words)
    node = prov.json("show", "last")
    prov.write("sub/in", "edited since")
    before = snapshot(prov.dir)
    assert audit(prov, "last")["verdict"] == "reproduced"
    assert snapshot(prov.dir) == before
    assert "@" in prov.json("show", node["id"])["extras"]["audits"][0]["by"]
    prov.write("sub/in", "b\na\n")
    prov(*words)
    assert prov.json("show", "last")["cached_from"] == node["uuid"]


def test_a_random_command_is_caught_and_can_be_invalidated(prov):
    words = ["run", "-o", "out", "--", "sh", "-c", f"echo same; {UNIQUE} > out"]
    prov(*words)
    first = prov.read("out")
    (difference,) = audit(prov, "--sample", "5", status=1)["differences"]
    assert (difference["output"], difference["lines"][0]["text"]) == ("out", first.strip())
    assert audit(prov, "--ignore", "out")["verdict"] == "reproduced"
    prov(*words)
    assert prov.read("out") == first
    assert "out differs" in prov("audit", "last", "--invalidate", status=1).stdout
    assert "an audit did not reproduce it" in prov(*words).stderr
    assert prov.read("out") != first


def test_numbers_are_compared_within_a_tolerance(prov):
    def audited(text, *flags, status):
        prov.env["NOISE"] = text
        return audit(prov, node, *flags, status=status)["message"]

    prov.env["NOISE"] = "E = -1.0000001D+00 for Si2"
    prov("run", "--", "sh", "-c", 'seq 20000; echo "$NOISE"')
    node = prov.json("show", "last")["id"]
    audited("E =  -1.0 for Si2", status=1)
    audited("E =  -1.0 for Si2", "--rtol", "1e-6", status=0)
    audited("E = -0.9 for Si2", "--atol", "0.2", status=0)
    assert "line 20001" in audited("E = -1.0 for Si2", "--rtol", "1e-9", status=1)
    audited("E = -1.0 for Si3", "--atol", "5", status=1)


def test_an_audit_cannot_touch_the_users_files(prov):
    prov.write("script", f"echo again >> {prov.dir}/log; echo $1 > $1\n")
    prov("run", "-o", "out", "--", "sh", "script", prov.dir / "out")
    prov.write("out", "edited")
    before = snapshot(prov.dir)
    audit(prov, "last", status=1)
    assert snapshot(prov.dir) == before


def test_a_command_whose_inputs_were_not_kept_is_skipped(prov):
    prov("init")
    prov("config", "run.copy_limit", "1")
    prov.write("in", "large")
    prov("run", "--", "wc", "in")
    report = audit(prov, "last", status=1)
    assert report["verdict"] == "skipped"
    assert "'in'" in report["message"]


def test_an_audit_of_a_watched_run_has_its_files_and_names_a_changed_variable(prov):
    prov.write("hidden", "text")
    prov("run", "sh", "-c", 'echo "$(cat hidden) $SCALE" > made', env={"SCALE": 2})
    (prov.dir / "hidden").unlink()
    assert "all outputs agree\n" in prov("audit", 1, env={"SCALE": 2}).stdout
    differs = prov("audit", 1, env={"SCALE": 3}, status=1).stdout
    assert "made differs (the variable SCALE changed)" in differs
