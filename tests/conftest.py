"""Fixtures for all the Python tests; docs/development.md describes them."""

import collections
import contextlib
import importlib.util
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")
from harness import SOURCE, Build, Project  # noqa: E402
from running import Runner  # noqa: E402

ALL_SKIPPED = 77  # the status that CTest shows as "Skipped"
SANITIZED_CASE_STEP = 7  # odd, so that the sample has both values of a flag


def pytest_addoption(parser):
    parser.addoption("--build", type=Path, help="the CMake build folder to test")


def find_build(config):
    given = config.getoption("--build")
    for folder in [given] if given else [SOURCE / "build", SOURCE / "build" / "release"]:
        if (folder / "CMakeCache.txt").exists():
            return Build(folder.resolve())
    return pytest.exit("there is no build to test: run ./dev test, or pass --build FOLDER")


def sample_cases(items):
    cases_seen = collections.Counter()
    sample = []
    for item in items:
        if cases_seen[item.path, item.originalname] % SANITIZED_CASE_STEP == 0:
            sample.append(item)
        cases_seen[item.path, item.originalname] += 1
    return sample


def pytest_collection_modifyitems(config, items):
    """A sanitized program is slow to start, so such a build runs only a sample of each file."""
    build = find_build(config)
    runs_all = os.environ.get("PROV_FAULTS") == "long" or "fuzzer" in build.setting("PROV_SANITIZE")
    if runs_all or not build.sanitized or config.option.keyword:
        return

    able = [item for item in items if not item.get_closest_marker("unsanitized")]
    kept = sample_cases(able)[::3] or items
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = kept


def pytest_sessionfinish(session, exitstatus):
    outcomes = session.config.pluginmanager.get_plugin("terminalreporter").stats
    if exitstatus == 0 and "skipped" in outcomes and "passed" not in outcomes:
        session.exitstatus = ALL_SKIPPED


@pytest.fixture(scope="session")
def build(request):
    return find_build(request.config)


@pytest.fixture(autouse=True)
def _skip_if_sanitized(request, build):
    if build.sanitized and request.node.get_closest_marker("unsanitized"):
        pytest.skip("cannot run under sanitizers")


@contextlib.contextmanager
def projects(build):
    """Yield a function that makes projects, and clean up after all of them."""
    with contextlib.ExitStack() as stack:

        def make():
            # Unlike tmp_path, this is short enough for a socket and open to other users.
            root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="prov-"))).resolve()
            root.chmod(0o755)
            for parent in root.parents:
                assert not (parent / ".prov").exists(), f"tests would use the store in {parent}"
            return stack.enter_context(contextlib.closing(Project(build, root)))

        yield make


@pytest.fixture
def new_project(build):
    """Makes further projects, each with its own home: another user, or another machine."""
    with projects(build) as make:
        yield make


@pytest.fixture(scope="module")
def new_module_project(build):
    """As new_project, for fixtures that the tests of one file share."""
    with projects(build) as make:
        yield make


@pytest.fixture
def prov(new_project):
    return new_project()


@pytest.fixture
def run(prov):
    return Runner(prov)


@pytest.fixture
def unwatched(prov):
    """Makes declared mode the default, for tests of the key alone and those that count bytes."""
    prov("init", status=None)
    prov("config", "run.trace", "false")


@pytest.fixture(scope="session")
def need():
    """need("lmp", "/usr/share/lammps", module="aiida") skips a test that lacks any of them.

    It fails instead when PROV_TEST_ALL is set. It returns the path of the first.
    """

    def require(*names, module=None):
        search = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
        found = {
            name: name if "/" in name and Path(name).exists() else shutil.which(name, path=search)
            for name in names
        }
        missing = [name for name, path in found.items() if not path]
        if module and not importlib.util.find_spec(module):
            missing.append(f"the Python module {module}")
        if missing:
            stop = pytest.fail if os.environ.get("PROV_TEST_ALL") else pytest.skip
            stop(f"needs {', '.join(missing)}, which ./dev test --all installs")
        return Path(found[names[0]]) if names else None

    return require


@pytest.fixture(scope="session")
def shared():
    """The optional folder of outside data, beside the checkout."""
    folder = SOURCE.parent / "shared"
    if not folder.is_dir():
        pytest.skip("there is no folder of outside data at ../shared")
    return folder


@pytest.fixture(scope="session")
def prefix(build):
    """The build, installed and then moved, so that whatever uses it proves it relocatable."""
    with tempfile.TemporaryDirectory(prefix="prov-") as root:
        Path(root).chmod(0o755)
        first = Path(root) / "first"
        install = ["cmake", "--install", build.folder, "--prefix", first]
        subprocess.run(install, check=True, stdout=subprocess.DEVNULL)
        yield first.rename(Path(root) / "prefix")


@pytest.fixture
def installed(prov, prefix, build):
    """The `prov` fixture, with an environment in which compilers and CMake find the install."""
    libraries = prefix / build.setting("CMAKE_INSTALL_LIBDIR")
    prov.env |= {
        "PATH": f"{prefix / 'bin'}{os.pathsep}{prov.env['PATH']}",
        "PKG_CONFIG_PATH": str(libraries / "pkgconfig"),
        "CMAKE_PREFIX_PATH": str(prefix),
    }
    return prov


@pytest.fixture(scope="session")
def amount():
    """amount(quick, long) chooses by the form of a fault test."""
    return lambda quick, long: long if os.environ.get("PROV_FAULTS") == "long" else quick
