"""Exchange with real AiiDA, and with a W3C PROV library."""

import json
import sys

import pytest

READ = """
import json
from aiida import orm
fit = orm.QueryBuilder().append(orm.WorkChainNode).one()[0]
jobs = sorted((job for job in fit.called if isinstance(job, orm.CalcJobNode)), key=lambda job: job.inputs.structure.get_cell_volume())
print(json.dumps({
    "energies": [job.outputs.energy.value for job in jobs],
    "formula": fit.inputs.structure.get_formula(),
    "cell": fit.inputs.structure.cell,
    "forces": jobs[0].outputs.forces.get_array().shape,
    "finished": "JOB DONE" in jobs[0].outputs.retrieved.get_object_content("pw.out"),
    "links": sorted([link.node.uuid, node.uuid, link.link_type.value, link.link_label]
                    for node in orm.QueryBuilder().append(orm.Node).all(flat=True) for link in node.base.links.get_incoming().all()),
}))
fit.base.comments.add("seen in AiiDA")
orm.Dict({"from": "AiiDA"}).store()
"""
LINKS = "SELECT a.uuid AS a, b.uuid AS b, links.type, links.label FROM links JOIN nodes a ON a.id = source JOIN nodes b ON b.id = target"


@pytest.fixture(scope="module")
def silicon(new_module_project, silicon_study):
    prov = new_module_project()
    return prov, prov.json(*silicon_study(prov), "code=pw.x")


def test_silicon_goes_to_aiida_and_comes_back(silicon, silicon_study, new_project, need):
    need(module="aiida")
    prov, workflow = silicon
    prov("export", "-o", "si.aiida")
    prov.write("read.py", READ)
    prov.sh(
        "verdi profile setup core.sqlite_dos -n --profile-name p --email a@example.org --no-use-rabbitmq; verdi archive import si.aiida"
    )
    seen = json.loads(prov.sh("verdi run read.py").stdout.splitlines()[-1])
    assert seen["energies"] == workflow["outputs"]["fit"]["attributes"]["energies"]
    assert (
        seen["cell"]
        == prov.json("query", "kind = workflow", "-s", "in.structure.cell as cell")[0]["cell"]
    )
    assert (seen["formula"], seen["forces"], seen["finished"]) == ("Si2", [2, 3], True)
    assert seen["links"] == sorted(list(row.values()) for row in prov.json("query", "--sql", LINKS))

    other = new_project()
    prov.sh("verdi archive create --all back.aiida")
    other("import", prov.dir / "back.aiida")
    other("fsck")
    ours, theirs = (
        {node["uuid"]: node["hash"] for node in store.json("list", "--all")}
        for store in (prov, other)
    )
    assert (ours.items() <= theirs.items(), len(theirs) - len(ours)) == (True, 1)
    assert other.json("show", workflow["uuid"])["comments"][0]["text"] == "seen in AiiDA"
    other(*silicon_study(other), "code=pw.x")
    assert len(other.json("query", "process_type = qe.pw and cached_from")) == 7


WRITE_STRUCTURES = """
from aiida import orm
def store(label, *atoms):
    structure = orm.StructureData(cell=[[3, 0, 0], [0, 3, 0], [0, 0, 9]], pbc=(True, True, False))
    for z, atom in enumerate(atoms):
        structure.append_atom(position=(0, 0, z), **atom)
    structure.label = label
    structure.store()
store("kinds", {"symbols": "Fe", "name": "up"}, {"symbols": "Fe", "name": "Co"}, {"symbols": "H", "mass": 2.014})
store("alloy", {"symbols": ["Fe", "Co"], "weights": [0.5, 0.5], "name": "Fe"})
ours = orm.QueryBuilder().append(orm.StructureData, filters={"label": ""}).one()[0]
print(ours.get_kind_names(), ours.get_formula())
"""


def test_structures_keep_their_kinds_both_ways(prov, need):
    need(module="aiida")
    header = 'Lattice="3 0 0 0 3 0 0 0 3" Properties=species:S:1:pos:R:3:initial_magmoms:R:1:move_mask:L:1'
    prov("structure", "add", prov.write("s.xyz", f"2\n{header}\nFe 0 0 0 2 F\nFe 1 1 1 -2 T\n"))
    prov("export", "-o", "ours.aiida")
    prov.write("write.py", WRITE_STRUCTURES)
    printed = prov.sh(
        "verdi profile setup core.sqlite_dos -n --profile-name p --email a@example.org --no-use-rabbitmq;"
        "verdi archive import ours.aiida; verdi run write.py; verdi archive create --all back.aiida"
    ).stdout
    assert "['Fe1', 'Fe2'] Fe2" in printed

    prov("import", "back.aiida")
    ids = {row["label"]: row["id"] for row in prov.json("query", "-s", "label, id")}
    _, comment, *atoms = prov("structure", "write", ids["kinds"]).stdout.splitlines()
    assert 'pbc="T T F"' in comment
    assert atoms == [
        "Fe 0.0 0.0 0.0 up 55.845",
        "Fe 0.0 0.0 1.0 Co 55.845",
        "H 0.0 0.0 2.0 H 2.014",
    ]
    prov.fails("structure", "write", ids["alloy"], says="its kind 'Fe' is an alloy")


def test_a_prov_library_reads_the_prov_json(silicon, need):
    need(module="prov")
    prov, _ = silicon
    prov("export", "-o", "si.json", "--force")
    script = "import collections, json, prov.model as m; print(json.dumps(collections.Counter(type(r).__name__ for r in m.ProvDocument.deserialize('si.json').get_records())))"
    counts, stats = json.loads(prov.run([sys.executable, "-c", script]).stdout), prov.json("stats")
    assert (counts["ProvEntity"], counts["ProvActivity"], counts["ProvAgent"]) == (
        stats["data"],
        stats["calculations"] + 1,
        1,
    )
    assert (
        sum(counts[name] for name in ("ProvUsage", "ProvGeneration", "ProvStart", "ProvInfluence"))
        == stats["links"]
    )
