"""Every system call that names a path makes that path count."""

import platform
import re

import pytest
from harness import SOURCE

pytestmark = pytest.mark.unsanitized

# Each call is made on the path "p". HERE is the working folder, and ROOM is memory to write to. The
# path is absent, so most calls fail; a run must depend on that.
ON_A_PATH = {
    "access": "P, 0",
    "chdir": "P",
    "chmod": "P, 0644",
    "chown": "P, -1, -1",
    "creat": "P, 0644",
    "execve": "P, ROOM, ROOM",
    "execveat": "HERE, P, ROOM, ROOM, 0",
    "faccessat": "HERE, P, 0",
    "faccessat2": "HERE, P, 0, 0",
    "fanotify_mark": "-1, 1, 1, HERE, P",
    "fchmodat": "HERE, P, 0644",
    "fchownat": "HERE, P, -1, -1, 0",
    "futimesat": "HERE, P, 0",
    "getxattr": "P, NAME, ROOM, 8",
    "inotify_add_watch": "-1, P, 1",
    "lchown": "P, -1, -1",
    "lgetxattr": "P, NAME, ROOM, 8",
    "link": 'P, "q"',
    "linkat": 'HERE, P, HERE, "q", 0',
    "listxattr": "P, ROOM, 8",
    "llistxattr": "P, ROOM, 8",
    "lremovexattr": "P, NAME",
    "lsetxattr": "P, NAME, ROOM, 1, 0",
    "lstat": "P, ROOM",
    "mkdir": "P, 0755",
    "mkdirat": "HERE, P, 0755",
    "mknod": "P, 0100644, 0",
    "mknodat": "HERE, P, 0100644, 0",
    "name_to_handle_at": "HERE, P, ROOM, ROOM, 0",
    "newfstatat": "HERE, P, ROOM, 0",
    "open": "P, 0",
    "openat": "HERE, P, 0",
    "openat2": "HERE, P, ROOM, 24",
    "readlink": "P, ROOM, 8",
    "readlinkat": "HERE, P, ROOM, 8",
    "removexattr": "P, NAME",
    "rename": 'P, "q"',
    "renameat": 'HERE, P, HERE, "q"',
    "renameat2": 'HERE, P, HERE, "q", 0',
    "rmdir": "P",
    "setxattr": "P, NAME, ROOM, 1, 0",
    "stat": "P, ROOM",
    "statfs": "P, ROOM",
    "statx": "HERE, P, 0, 0, ROOM",
    "symlink": '"q", P',
    "symlinkat": '"q", HERE, P',
    "truncate": "P, 0",
    "unlink": "P",
    "unlinkat": "HERE, P, 0",
    "uselib": "P",
    "utime": "P, 0",
    "utimensat": "HERE, P, 0, 0",
    "utimes": "P, 0",
}

# These administer the machine, so no test makes them. The table must have them all the same.
FOR_ADMINISTRATORS = [
    "acct",
    "chroot",
    "fsconfig",
    "fspick",
    "mount",
    "mount_setattr",
    "move_mount",
    "open_by_handle_at",
    "open_tree",
    "pivot_root",
    "quotactl",
    "setns",
    "swapoff",
    "swapon",
    "umount2",
]

# The kernel's last call when these lists were compared with its own, on x86-64.
LAST_CALL_REVIEWED = 469

START = """#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#define HERE AT_FDCWD
#define NAME "security.none"
static long ROOM[512];
int main(void) {
"""


def test_each_call_makes_its_path_count(prov, need):
    # Each call has a path of its own, so one run shows them all.
    calls = "".join(
        f'#ifdef SYS_{name}\n{{ const char *P = "p-{name}"; write(1, P, sizeof "p-{name}");\n'
        f"syscall(SYS_{name}, {arguments}); }}\n#endif\n"
        for name, arguments in ON_A_PATH.items()
    )
    prov.write("calls.c", START + calls + "}\n")
    prov.run([need("cc"), "-w", "calls.c", "-o", "calls"])
    for mode in ([], ["--trace"]):
        prov.sh("rm -rf p-*")
        paths = set(prov("run", *mode, "./calls").stdout.split("\0")[:-1])
        checked = prov.json("inspect-hash", "last")["checked"]
        assert len(paths) > 20
        assert paths - set(checked["absent"]) <= {"p-creat"} & set(checked["other_paths"])


def test_a_path_counts_in_a_call_that_looks_like_fstat(prov, need):
    look = 'return fstatat(HERE, "p", (struct stat *)ROOM, AT_EMPTY_PATH) == 0;'
    prov.write("look.c", START + look + "}\n")
    prov.run([need("cc"), "look.c", "-o", "look"])
    prov("run", "./look")
    assert "hit" in prov("run", "./look").stderr
    prov.write("p", "")
    assert "'p' appeared" in prov("run", "./look", status=1).stderr


def test_the_table_has_every_call_that_names_a_path(prov, need):
    table = (SOURCE / "engine/src/trace/tracer/calls.c").read_text()
    assert set(re.findall(r"\{SYS_(\w+),", table)) >= {*ON_A_PATH, *FOR_ADMINISTRATORS}

    if platform.machine() == "x86_64":
        macros = prov.run([need("cc"), "-dM", "-E", "-"], input="#include <sys/syscall.h>").stdout
        numbered = re.findall(r"__NR_(\w+) (\d+)$", macros, re.M)
        assert [name for name, number in numbered if int(number) > LAST_CALL_REVIEWED] == []


@pytest.mark.parametrize("mode", [[], ["--trace"]], ids=["watched", "traced"])
def test_an_extended_attribute_counts(prov, run, need, mode):
    python = f"{need('/usr/bin/python3')} -S -c"
    prov.write("f", "")
    for unit in ("eV", "Ry"):
        change = f"""{python} 'import os; os.setxattr("f", "user.unit", b"{unit}")'"""
        if prov.sh(change, status=None).returncode:
            pytest.skip("this file system has no extended attributes")
        line = f"""{python} 'import os; print(os.getxattr("f", "user.unit").decode())'"""
        assert run.settles(line, *mode).stdout == f"{unit}\n"
