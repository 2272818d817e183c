"""The equation of state of copper from Python: installed, in a notebook, and read by AiiDA."""

import json
import platform
import shutil
import sys
import sysconfig

import manual
from harness import SOURCE
from python_scripts import Scripts

COPPER = manual.EXAMPLES / "copper.py"
FIT = "a = 3.59 Å, B = 134 GPa\n"


def install(prov, *arguments, **options):
    """Into a new environment, which borrows ASE and the build's tools from that of the tests."""
    prov.run([sys.executable, "-m", "venv", "--without-pip", "../env"])
    (site,) = prov.root.glob("env/lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = prov.root / "env/bin/python"
    pip = [python, "-m", "pip", "install", "--no-index", "--no-build-isolation"]
    prov.run([*pip, *arguments], timeout=550, **options)
    return python


def check_study(prov, python):
    shutil.copy(COPPER, prov.dir)
    for count, computed in [(5, 5), (5, 0), (6, 1)]:
        done = prov.run([python, "copper.py", count])
        assert (done.stdout, done.stderr) == (f"{FIT}computed {computed} of {count} points\n", "")
    assert "energies" in prov.run([python.with_name("prov"), "why", "last"]).stdout
    prov.write("prov.json", '{"steps": {"greet": {"run": "echo hello"}}}')
    prov.run([python, "-c", "import provcache; provcache.make()"])


def test_installed_from_the_wheel(prov, build, need):
    version, machine = build.setting("CMAKE_PROJECT_VERSION"), platform.machine()
    name = f"provcache-{version}-cp310-abi3-manylinux_2_28_{machine}.whl"
    check_study(prov, install(prov, need(str(SOURCE / "build/dist" / name), module="ase")))

    # It needs none of the libraries that the ordinary build takes from the system, nor NumPy.
    (extension,) = prov.root.glob("env/lib/*/site-packages/provcache/_core.abi3.so")
    needed = prov.run(["ldd", extension]).stdout
    assert "provcache/lib/libprov.so" in needed and "sqlite" not in needed
    (extension.parents[1] / "borrowed.pth").unlink()
    line = "import provcache as p; print(p.node(p.calculation(lambda: {1: 2.5})()).value)"
    assert prov.run([prov.root / "env/bin/python", "-c", line]).stdout == "{1: 2.5}\n"


def test_installed_from_a_git_url(prov, need):
    need("git", module="ase")
    need(module="scikit_build_core")
    clone = prov.root / "source"
    for name in ("bindings", "cli", "core", "engine", "orm", "plugins"):
        shutil.copytree(SOURCE / name, clone / name)
    for name in ("CMakeLists.txt", "README.md", "pyproject.toml"):
        shutil.copy(SOURCE / name, clone)
    identity = "-c user.name=test -c user.email=test@example.org"
    prov.sh(f"git init -q; git add .; git {identity} commit -qm all", cwd=clone)

    # It compiles in a third of the time without optimising.
    quick = {"CMAKE_ARGS": "-DCMAKE_C_FLAGS_RELEASE=-O0"}
    check_study(prov, install(prov, f"git+file://{clone}", env=quick))


def run_notebook(py, cells):
    """In a new kernel. Gives the outputs of each cell."""
    code = [
        {
            "cell_type": "code",
            "source": text,
            "metadata": {},
            "outputs": [],
            "execution_count": None,
        }
        for text in cells
    ]
    notebook = {"cells": code, "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    py.project.write("study.ipynb", json.dumps(notebook))
    convert = [sys.executable, "-m", "nbconvert", "--execute", "--to", "notebook", "--stdout"]
    done = py.project.run([*convert, "study.ipynb"], env=py.environment(), timeout=300)
    return [cell["outputs"] for cell in json.loads(done.stdout)["cells"]]


def printed(outputs):
    return "".join("".join(output["text"]) for output in outputs)


def test_in_a_notebook_across_a_restart(prov, need):
    need("dot", module="nbconvert")
    need(module="ase")
    py = Scripts(prov)
    study = COPPER.read_text().partition("if __name__")[0]
    talk = "@provcache.calculation\ndef f():\n    print('<b>')\n    return {}\nprint(provcache.node(f()).was_hit)"

    first = run_notebook(py, [study, "main(5)", talk.format(1.5), talk.format(2.5)])
    assert printed(first[1]) == f"{FIT}computed 5 of 5 points\n"
    assert printed(first[2]) == printed(first[3]) == "<b>\nFalse\n"

    cells = [f"other = 1\n{study}", "main(5)", "main(6)", talk.format(1.5), "provcache.node(f())"]
    second = run_notebook(py, cells)
    assert printed(second[1]) == f"{FIT}computed 0 of 5 points\n"
    assert printed(second[2]) == f"{FIT}computed 1 of 6 points\n"
    assert printed(second[3]) == "<b>\nTrue\n"
    page = "".join(second[4][-1]["data"]["text/html"])
    assert "data.float" in page and "served from node" in page and "<svg" in page


READ = """
import json
from aiida import orm
flow = orm.QueryBuilder().append(orm.WorkFunctionNode).one()[0]
points = [call for call in flow.called if "scale" in call.inputs]
print(json.dumps([
    flow.inputs.atoms.get_formula(),
    round(flow.outputs.result["a"], 2),
    sorted(round(call.inputs.scale.value, 2) for call in points),
    all(type(call) is orm.CalcFunctionNode and type(call.outputs.result) is orm.Float for call in points),
    "def energy" in points[0].base.repository.get_object_content("source.py"),
    len(orm.QueryBuilder().append(orm.Data).all(flat=True)),
]))
"""


def test_aiida_reads_the_graph(prov, need):
    need(module="aiida")
    need(module="ase")
    py = Scripts(prov)
    shutil.copy(COPPER, prov.dir)
    py.run("import copper\ncopper.main(5)\ncalculation(lambda: {1: None})()")
    prov("export", "-o", "copper.aiida")
    prov.write("read.py", READ)
    prov.sh(
        "verdi profile setup core.sqlite_dos -n --profile-name p --email a@example.org"
        " --no-use-rabbitmq; verdi archive import copper.aiida"
    )
    seen = json.loads(prov.sh("verdi run read.py").stdout.splitlines()[-1])
    data = len(prov.json("query", "kind = data"))
    assert seen == ["Cu", 3.59, [0.94, 0.96, 0.98, 1.0, 1.02], True, True, data]


def test_a_plugin_is_launched_with_atoms(prov, need):
    potential = need("/usr/share/lammps/potentials/Cu_mishin1.eam.alloy", "lmp", module="ase")
    done = Scripts(prov).run(f"""
        from ase.build import bulk
        for _ in range(2):
            job = provcache.launch(
                "lammps.energy", code="lmp", structure=bulk("Cu", cubic=True), potential="{potential}"
            )
            print(job.was_hit, round(job.outputs["energy"].value / 4, 2))
    """)
    assert done.stdout == "False -3.54\nTrue -3.54\n"
