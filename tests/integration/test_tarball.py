"""The tarball of ./dev dist works for a user who is not root, on a system that is old and bare."""

import os
import platform
import re
import shutil

import manual
import pytest
from harness import SOURCE

NOBODY = 65534
GLIBC = re.compile(r"lib(c|m|dl|pthread|rt)\.so|ld-linux")


@pytest.fixture(scope="module")
def tarball(build, need):
    version = build.setting("CMAKE_PROJECT_VERSION")
    return need(str(SOURCE / f"build/dist/prov-{version}-linux-{platform.machine()}.tar.gz"))


@pytest.fixture
def unpacked(prov, tarball):
    prov.run(["tar", "-xf", tarball])
    return prov.dir / tarball.name.removesuffix(".tar.gz")


def test_it_needs_only_glibc_2_28(prov, unpacked):
    for file in ("bin/prov", "lib/libprov.so"):
        listing = prov.run(["readelf", "--dynamic", "--version-info", unpacked / file]).stdout
        needed = re.findall(r"Shared library: \[(.*)\]", listing)
        assert [name for name in needed if not GLIBC.match(name)] in ([], ["libprov.so.1"])
        assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", listing))) <= 28


@pytest.mark.parametrize(
    ("example", "compiler"),
    [("norms.cpp", "c++"), ("square.f90", "gfortran $(pkg-config --variable=fortran_source prov)")],
)
def test_programs_link_to_it_and_run_with_no_library_path(prov, unpacked, need, example, compiler):
    need(compiler.split()[0])
    only_ours = {"PKG_CONFIG_LIBDIR": unpacked / "lib/pkgconfig"}
    source = manual.EXAMPLES / example
    prov.sh(f"{compiler} {source} $(pkg-config --cflags --libs prov)", env=only_ours)
    assert prov.sh("./a.out; ./a.out").stdout.count("computing") == 1


def test_it_shares_signed_results_with_an_ordinary_build(prov, new_project, unpacked):
    """Both digest a large file alike, and one accepts the other's signature."""
    portable, colleague = unpacked / "bin/prov", new_project()
    command = ["run", "--no-trace", "--", "sh", "-c", "cksum data; date +%N", "-", "data"]
    for project in (prov, colleague):
        project.write("data", bytes(range(251)) * 5000)
        project("init")
        project("remote", "add", "lab", prov.root / "lab", "--upload")

    first = prov.run([portable, *command]).stdout
    prov.run([portable, "push", "--all"])
    colleague("key", "trust", prov.run([portable, "key", "show"]).stdout.strip())
    assert colleague(*command).stdout == first


def debian_archive(project):
    """The one that this machine's apt uses."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    listing = ["apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"]
    return re.search(rf"^{release} (.*)$", project.run(listing).stdout, re.M)[1]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make a Debian root")
def test_the_first_example_runs_in_a_bare_debian_11(prov, tarball, need):
    debootstrap = need("debootstrap", "bwrap")
    root = prov.root / "debian"
    proxies = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
    packages = ["--variant=minbase", "--include=python3-minimal"]  # the example is in Python
    prov.run(
        [debootstrap, *packages, "bullseye", root, debian_archive(prov)], env=proxies, timeout=500
    )
    assert not (root / "usr/include/stdio.h").exists()

    home = root / "home/user"
    home.mkdir()
    shutil.copy(tarball, home)
    os.chown(home, NOBODY, NOBODY)

    def as_user(script):
        enter = ["bwrap", "--bind", root, "/", "--proc", "/proc", "--dev", "/dev", "--unshare-net"]
        drop = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
        variables = ["env", "-i", "HOME=/home/user", "PATH=/usr/bin:/bin"]
        shell = ["bash", "-ec", f"exec 2>&1; cd; {script}"]
        return prov.run([*enter, *drop, *variables, *shell]).stdout

    # The manual's own lines for unpacking, and then the README's steps before it turns to C.
    unpack = re.search(r"```sh\n(tar .*?)```", (SOURCE / "docs/installing.md").read_text(), re.S)[1]
    steps = manual.parse(SOURCE / "README.md").steps
    steps = steps[: next(i for i, step in enumerate(steps) if "$EXAMPLES" in step.script)]
    output = as_user(unpack + "mkdir study; cd study\n" + "\n".join(step.script for step in steps))

    shown = [line for step in steps for line in step.shown]
    assert any("hit" in line for line in shown)
    assert manual.first_missing(shown, output) is None, output

    # Even so bare a system has the libzstd that the tarball loads.
    compress = "cd study; seq 99999 > n; id=$(prov add n); prov gc; prov cat $id | cmp - n"
    assert "by compressing" in as_user(f"PATH=~/prov/bin:$PATH; {compress}")
