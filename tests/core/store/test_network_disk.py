"""A store on a file system that reports as NFS."""

import pytest

pytestmark = pytest.mark.unsanitized  # the shim would also be loaded into the plain commands


@pytest.mark.parametrize("made_locally", [False, True])
def test_there_is_no_shared_memory_log(prov, run, build, made_locally):
    if made_locally:
        run.miss("echo earlier", "--no-trace")
    prov.env["LD_PRELOAD"] = str(build.shim("network_disk"))
    for text in "ab":
        prov.write("in", text)
        run.settles("cat in", "-i", "in")
    assert run.ran("echo earlier", "--no-trace") != made_locally
    assert not list((prov.dir / ".prov").glob("prov.db-[ws]*"))


def test_missing_locks_are_refused_with_the_remedy(run, build):
    env = {"LD_PRELOAD": build.shim("network_disk"), "NO_LOCKS": "1"}
    assert "mounted with locks" in run.hit("true", env=env, status=125).stderr
