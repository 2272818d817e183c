"""prov's scratch files stay out of the user's folders, or are removed or named."""

import os
import signal
import struct
import tempfile
from pathlib import Path

import pytest

FILES = 2000
MANY = f"mkdir -p d; cd d; seq {FILES} | xargs touch"
OTHER_USER = 65534

# Root is then held to modes like any other user.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]


def scratch_files(folder):
    return [path for path in folder.rglob(".prov-scratch-*") if ".prov" not in path.parts]


def listing(folder):
    return os.listdir(folder) if folder.exists() else []


@pytest.fixture
def as_root(prov, need):
    need("setpriv", "unshare")
    if os.geteuid() != 0 or prov.run(["unshare", "-m", "true"], status=None).returncode != 0:
        pytest.skip("only root can make mounts and another user's files")


@pytest.fixture
def store_elsewhere(prov):
    """A store on another file system, from which nothing can be renamed into the project."""
    if not os.access("/dev/shm", os.W_OK) or os.stat("/dev/shm").st_dev == prov.dir.stat().st_dev:
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        prov.env["PROV_STORE"] = str(Path(folder) / "store")
        yield


def stop_while_staging(prov, words, is_staging):
    """Gives a prov that is stopped with files staged for the folder d."""
    for _ in range(50):
        prov.sh("rm -rf d; mkdir d")
        process = prov.popen(*words)
        while process.poll() is None and not is_staging():
            pass
        process.send_signal(signal.SIGSTOP)
        if is_staging():
            return process
        process.send_signal(signal.SIGCONT)
        process.wait()
    raise AssertionError("it was never seen to stage a file")


def test_a_killed_hit_leaves_nothing_in_the_output(prov, run):
    run.miss(MANY, "-o", "d")
    staged = prov.dir / ".prov/tmp"
    hit = stop_while_staging(prov, run.words(MANY, "-o", "d"), lambda: len(listing(staged)) > 10)
    hit.kill()
    hit.wait()
    assert scratch_files(prov.dir) == []
    prov("gc")
    assert listing(staged) == []


@pytest.mark.parametrize("way", ["hit", "checkout"])
def test_what_must_be_staged_in_the_output_goes_at_the_next_use(prov, run, store_elsewhere, way):
    run.miss(MANY, "-o", "d")
    words = run.words(MANY, "-o", "d") if way == "hit" else ["checkout", 1, "d", "-o", "d"]
    writer = stop_while_staging(
        prov, words, lambda: any(name.startswith(".") for name in listing(prov.dir / "d"))
    )
    assert "left over" not in prov("list").stderr + prov("status").stderr
    assert scratch_files(prov.dir) != []

    writer.kill()
    writer.wait()
    assert "'prov status' removes it" in prov("list").stderr
    assert ".prov-scratch" not in prov("run", "-i", "d", "--", "find", "d").stdout
    assert scratch_files(prov.dir) == []
    assert "left over" not in prov("list").stderr


def test_a_killed_checkout_leaves_nothing_in_its_folder(prov, run):
    run.miss(MANY, "-o", "d")
    store = prov.dir / ".prov"
    checkout = stop_while_staging(
        prov, ["checkout", 1, "d", "-o", "d"], lambda: list(store.glob(".prov-scratch-*"))
    )
    checkout.kill()
    checkout.wait()
    assert scratch_files(prov.dir) == []
    prov("status")
    assert list(store.rglob(".prov-scratch-*")) == []


def test_a_hit_gives_files_the_group_of_their_folder(prov, run, as_root):
    prov.sh(f"mkdir d; chgrp {OTHER_USER} d; chmod 2775 d")
    run.miss("echo 1 > d/f", "-o", "d/f")
    prov.sh("rm d/f")
    run.hit("echo 1 > d/f", "-o", "d/f")
    assert (prov.dir / "d/f").stat().st_gid == OTHER_USER
    assert listing(prov.dir / "d") == ["f"]


def test_a_hit_gives_files_the_access_list_of_their_folder(prov, run):
    owner, user, group, mask, others = 0x01, 0x02, 0x04, 0x10, 0x20
    entries = [
        (owner, 7, -1),
        (user, 6, OTHER_USER),
        (group, 5, -1),
        (mask, 7, -1),
        (others, 5, -1),
    ]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    prov.sh("mkdir d")
    try:
        os.setxattr(prov.dir / "d", "system.posix_acl_default", access)
    except OSError:
        pytest.skip("the file system has no access lists")

    run.miss("echo 1 > d/f", "-o", "d/f")
    made = os.getxattr(prov.dir / "d/f", "system.posix_acl_access")
    prov.sh("rm d/f")
    run.hit("echo 1 > d/f", "-o", "d/f")
    assert os.getxattr(prov.dir / "d/f", "system.posix_acl_access") == made


def test_a_hit_restores_into_a_bind_mount(prov, run, as_root):
    line = "mkdir -p d/sub; echo 1 > d/a; echo 2 > d/sub/b"
    run.miss(line, "-o", "d")
    prov.sh("rm -r d/*")
    mounted = ["unshare", "-m", "sh", "-ec", 'mount --bind d d; exec "$@"', "sh"]
    prov.run([*mounted, prov.build.prov, *run.words(line, "-o", "d")])
    assert (run.count, prov.read("d/a"), prov.read("d/sub/b")) == (1, "1\n", "2\n")
    assert scratch_files(prov.dir) == []


def test_a_read_only_folder_is_hidden_outside_the_output(prov, run, as_root):
    prov.write("d/kept/f", "mine")
    prov.sh("chmod 555 d/kept")
    words = run.words("ls -A d; exit 3", "-o", "d")
    assert prov.run([*UNPRIVILEGED, prov.build.prov, *words], status=3).stdout == ""
    assert (prov.read("d/kept/f"), (prov.dir / "d/kept").stat().st_mode & 0o777) == ("mine", 0o555)


def test_a_hidden_folder_that_cannot_be_removed_is_named_until_it_is_gone(prov, run, as_root):
    def unprivileged(*words):
        return prov.run([*UNPRIVILEGED, prov.build.prov, *words]).stderr

    prov.write("d/theirs/f", "theirs")
    prov.sh(f"chmod -R go+rX d; chown -R {OTHER_USER} d/theirs")
    said = unprivileged(*run.words("echo 1 > d/a", "-q", "-o", "d"))
    (hidden,) = scratch_files(prov.dir)
    assert f"cannot remove '{hidden}', which holds what was at 'd/theirs'" in said
    assert str(hidden) in unprivileged("status")

    prov.sh(f"chown -R 0 {hidden}")
    assert str(hidden) not in unprivileged("status")
    assert scratch_files(prov.dir) == []
