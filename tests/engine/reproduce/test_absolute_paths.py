"""A second run that reaches the project by an absolute path must find the scratch folder, or not
count. It must never change the user's files."""

import pytest

RANDOM = "od -An -N8 -tx8 /dev/urandom"

# How a script may come by the project's path.
ROUTES = {
    "variable": '"$D"/',
    "text": "{project}/",
    "built": '"$ABOVE/$LEAF"/',
    "link": "link/",
}


@pytest.fixture(params=["confined", "unconfined"])
def flags(request, prov, need):
    prov("init")
    prov.env.update(D=str(prov.dir), ABOVE=str(prov.dir.parent), LEAF=prov.dir.name)
    (prov.dir / "link").symlink_to(prov.dir)
    if request.param == "unconfined":
        return ["--unconfined"]
    need("bwrap")
    return []


def verdicts(prov, flags):
    """Those of reproduce and audit for the last run, which is node 1."""
    (audit,) = prov.json("audit", 1, *flags, status=None)
    return {prov.json("reproduce", 1, *flags, status=None)["steps"][0]["verdict"], audit["verdict"]}


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ('cat "$D/in" > "$D/out"', []),
        ('cat in > "$ABOVE/$LEAF/out"', ["-o", "out"]),
        ('cd "$ABOVE/$LEAF"; cat in > out', []),
        ('cd "$ABOVE/$LEAF"; cat in > new; mv new out', ["-o", "out"]),
    ],
)
def test_the_users_output_is_not_written(prov, flags, script, options):
    prov.write("in", "1\n")
    prov.write("job.sh", script)
    prov("run", *options, "sh", "job.sh")
    prov.write("out", "mine\n")

    assert verdicts(prov, flags) == {"skipped" if flags else "reproduced"}
    assert prov.read("out") == "mine\n"
    assert not (prov.dir / "new").exists()


def test_a_variable_is_turned_to_the_scratch_folder_for_an_unwatched_run(prov, flags):
    prov.write("in", "1\n")
    prov("run", "--no-trace", "-i", "in", "-o", "out", "sh", "-c", 'cat "$D/in" > "$D/out"')
    prov.write("in", "2\n")
    prov.write("out", "mine\n")

    assert verdicts(prov, flags) == {"reproduced"}
    assert prov.read("out") == "mine\n"


@pytest.mark.parametrize("route", ROUTES)
def test_the_users_input_is_not_taken_for_the_new_one(prov, flags, route):
    prov.write("job.sh", f"cat {ROUTES[route].format(project=prov.dir)}r.log > out")
    prov("run", "sh", "-c", f"{RANDOM} > r.log")
    prov("run", "sh", "job.sh")

    report = prov.json("reproduce", "out", "--ignore", "*.log", *flags, status=1)

    sees_scratch = not flags or route == "variable"
    assert report["result"]["verdict"] == ("differs" if sees_scratch else "skipped")


def test_the_stored_input_is_read_in_place_of_the_users(prov, flags):
    prov.write("lib/tool", "#!/bin/sh\necho 1\n")
    (prov.dir / "lib/tool").chmod(0o755)
    prov.env["PATH"] = f"{prov.dir}/lib:{prov.env['PATH']}"
    prov.write("job.sh", "tool > out")
    prov("run", "sh", "job.sh")
    prov.write("lib/tool", "#!/bin/sh\necho 2\n")

    assert verdicts(prov, flags) == {"reproduced"}


def test_a_crate_does_not_read_its_authors_project(prov, flags):
    prov("run", "sh", "-c", f"{RANDOM} > r.log")
    prov("run", "sh", "-c", 'cat "$D/r.log" > out')
    crate = prov.home / "out.crate.zip"
    prov("export", "out", "-o", crate)

    words = [crate, "--yes", "--ignore", "*.log", *flags]
    assert prov.json("reproduce", *words, cwd=prov.home, status=1)["verdict"] == "differs"


def test_an_audit_names_the_output_that_was_not_made(prov):
    prov("run", "-o", "out", "sh", "-c", 'test -z "$MAKE" || echo 1 > out', env={"MAKE": "1"})
    (report,) = prov.json("audit", 1, "--unconfined", status=1)
    assert report["message"].startswith("out was not made again")
