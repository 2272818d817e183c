"""Reproducing under bubblewrap, with real LAMMPS, and crates before the RO-Crate validator."""

import io
import json
import shutil

import pytest
from manual import EXAMPLES

POTENTIAL = "/usr/share/lammps/potentials/Cu_mishin1.eam.alloy"
CONTEXTS = {
    "https://w3id.org/ro/crate/1.1/context": "context-1.1.json",
    "https://w3id.org/ro/terms/workflow-run/context": "workflow-run-context.json",
}

# They ask for web addresses of programs, and for affiliations, agents and a publisher.
RECOMMENDED_CHECKS_FAILED = 6


@pytest.fixture(scope="module")
def copper(new_module_project, need):
    """The copper example, made, and published as copper.crate.zip."""
    need("lmp", POTENTIAL)
    prov = new_module_project()
    shutil.copytree(EXAMPLES / "copper", prov.dir, dirs_exist_ok=True)
    shutil.copy(POTENTIAL, prov.dir)
    prov("make", "-j", "2")
    about = ["--title", "Copper", "--author", "Your Name", "--license", "CC-BY-4.0"]
    prov("export", "copper.svg", "-o", "copper.crate.zip", *about)
    return prov


def test_the_copper_figure_is_reproduced_from_its_crate(copper, prov, need):
    need("bwrap")
    shutil.copy(copper.dir / "copper.crate.zip", prov.dir)

    # The logs of LAMMPS have timings.
    report = prov.json("reproduce", "copper.crate.zip", "-y", "--ignore", "*.log", "--keep", "new")

    assert [step["verdict"] for step in report["steps"]] == ["reproduced"] * 6
    assert report["warnings"] == []
    assert prov.read("new/copper.svg") == copper.read("copper.svg")
    assert "point 3.6 " in prov.read("new/e/3.6.log")
    assert sorted(path.name for path in prov.dir.iterdir()) == ["copper.crate.zip", "new"]


def test_a_random_seed_in_lammps_is_found_and_named(prov, new_project, need):
    need("lmp", "bwrap")
    deck = """
        lattice fcc 0.8
        region box block 0 2 0 2 0 2
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        velocity all create 1.0 ${seed}
        write_dump all custom speed.txt id vx"""
    prov.write("in.warm", deck)
    seed = "$(shuf -i 1-900000000 -n 1)"
    steps = {
        "deck": {"run": "sed s/0.8/0.9/ in.warm > in.dense"},
        "warm": {"run": f"lmp -in in.dense -var seed {seed} -log none -screen none"},
        "table": {"run": "cat speed.txt speed.txt > table.txt"},
    }
    prov.write("prov.json", json.dumps({"steps": steps}))
    prov("make")
    prov("export", "table.txt", "-o", "a.crate.zip")

    report = new_project().json("reproduce", prov.dir / "a.crate.zip", "-y", status=1)

    assert [step["verdict"] for step in report["steps"]] == ["reproduced", "differs", "differs"]
    assert report["first_difference"] == "warm"


def test_a_confined_step_cannot_write_to_the_project(prov, need):
    need("bwrap")
    prov.write("job.sh", f"echo new > {prov.dir}/mid.txt")
    prov("run", "sh", "job.sh")
    prov("run", "--", "sh", "-c", "cat mid.txt mid.txt > figure.txt")
    prov.write("mid.txt", "mine\n")

    report = prov.json("reproduce", "figure.txt")

    assert (report["verdict"], prov.read("mid.txt")) == ("reproduced", "mine\n")


def cache_contexts(cache, folder):
    """Fills the validator's cache from files, so that it needs no network."""
    import requests
    import requests_cache
    import urllib3

    class FromFiles(requests.adapters.HTTPAdapter):
        def send(self, request, **_):
            body = io.BytesIO((folder / CONTEXTS[request.url]).read_bytes())
            headers = {"Content-Type": "application/ld+json"}
            response = urllib3.HTTPResponse(
                body, headers, 200, preload_content=False, request_url=request.url
            )
            return self.build_response(request, response)

    with requests_cache.CachedSession(str(cache), backend="sqlite") as session:
        session.mount("https://", FromFiles())
        for url in CONTEXTS:
            session.get(url)


def test_the_crate_passes_the_validator(copper, shared, need):
    need(module="rocrate_validator")
    contexts = shared / "public/ro-crate"
    if not contexts.is_dir():
        pytest.skip(f"there are no JSON-LD contexts in {contexts}")
    cache = copper.root / "cache"
    cache_contexts(cache, contexts)

    from rocrate_validator import models, services

    settings = models.ValidationSettings(
        rocrate_uri=copper.dir / "copper.crate.zip",
        profile_identifier="workflow-run-crate",
        requirement_severity=models.Severity.RECOMMENDED,
        offline=True,
        cache_path=cache,
    )
    result = services.validate(settings)

    assert [issue.message for issue in result.get_issues(models.Severity.REQUIRED)] == []
    assert not result.skipped_checks
    assert len(result.failed_checks) == RECOMMENDED_CHECKS_FAILED
