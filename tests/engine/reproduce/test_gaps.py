"""A result is called reproduced only if the run that made it, and all that led to that, ran again."""

import zipfile

import pytest

RANDOM = "od -An -N8 -tx8 /dev/urandom"


def step(prov, line, *options, **more):
    return prov("run", *options, "--", "sh", "-c", line, **more)


def reproduce(prov, *words, status=0):
    return prov.json("reproduce", "--unconfined", *words, status=status)


def warnings(report):
    return "\n".join(item["message"] for item in report["warnings"])


def test_a_file_with_the_bytes_of_another_is_not_taken_for_it(prov):
    step(prov, "echo 1 > made; mkdir folder; echo 2 > folder/inner", "-o", "folder")
    prov.sh("prov run echo 3 > printed")
    for text, twin in (("1", "made"), ("2", "folder"), ("3", "stdout")):
        prov.write("hand", f"{text}\n")
        says = f"no recorded run made 'hand', but it has bytes that are in the output '{twin}'"
        prov.fails("reproduce", "hand", says=says)
        prov.fails("export", "hand", "-o", "hand.crate.zip", says=says)

    (prov.dir / "link").symlink_to("made")
    assert reproduce(prov, "link")["result"]["name"] == "made"


@pytest.mark.parametrize("cause", ["secret", "private", "large"])
def test_an_output_that_is_known_only_by_its_digest_is_made_again(prov, cause):
    prov.env["KEY"] = "hunter2"
    options = ["--secret", "KEY"] if cause == "secret" else []
    start = "umask 077; " if cause == "private" else ""
    if cause == "large":
        prov("config", "run.found_limit", "1")
    step(prov, f"{start}{RANDOM} > mid; echo same > twin", *options)
    step(prov, "cat mid mid > figure", "-o", "figure")
    step(prov, "echo same > other", "-o", "other")

    report = reproduce(prov, "figure", status=1)
    assert [item["verdict"] for item in report["steps"]] == ["differs", "differs"]
    assert reproduce(prov, "mid", status=1)["result"] == {"name": "mid", "verdict": "differs"}
    assert reproduce(prov, "twin", "--ignore", "mid")["result"]["name"] == "twin"
    assert reproduce(prov, 1, status=1)["verdict"] == "differs"


def test_a_crate_has_no_unasked_output_of_a_run_with_a_secret(prov):
    step(prov, 'echo "$KEY" | tee a b c d > e; echo 1 > out', "--secret", "KEY=hunter2")
    done = prov("export", "out", "-o", "out.crate.zip")
    assert "left out: 'a', 'b', 'c', 'd', 'e'" in done.stderr
    with zipfile.ZipFile(prov.dir / "out.crate.zip") as crate:
        assert [name for name in crate.namelist() if name.startswith("files/")] == ["files/out"]


CUTS = {
    "appended": ("prov run sh -c 'echo 1 >> mid'", "mid", "only added to"),
    "joined": ("echo 0 > mid; prov run echo 1 >> mid", "mid", "joins what was printed"),
    "outside": ("prov run sh -c 'echo 1 > ~/mid'", "~/mid", "outside the project"),
    "declared": ("prov run -o ~/mid sh -c 'echo 1 > ~/mid'", "~/mid", "outside the project"),
    "printed": ("prov run echo 1 > ~/mid", "~/mid", "outside the project"),
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_lineage_that_is_cut_gets_no_full_verdict(prov, cut):
    first, path, says = CUTS[cut]
    prov("init")
    prov.sh(f"{first}; prov run sh -c 'cat {path} {path} > figure'")

    report = reproduce(prov, "figure", status=1)

    assert (report["verdict"], report["result"]["verdict"]) == ("incomplete", "reproduced")
    assert says in warnings(report)
    assert "no recorded run" not in prov.sh(f"prov reproduce {path} 2>&1 || true").stdout
    assert says in prov("export", "figure", "-o", "figure.crate.zip").stderr
    assert reproduce(prov, "figure.crate.zip", "--yes", status=1)["verdict"] == "incomplete"


def test_a_step_whose_record_is_gone_is_not_guessed_at(prov):
    prov.write("in", "1\n")
    step(prov, "cat in in > out")
    prov("gc", "--max-size", 0, "--irreplaceable")

    report = reproduce(prov, "out", status=1)

    assert report["verdict"] == "incomplete"
    assert "record of the files that it used is gone" in warnings(report)
    assert prov.json("audit", 1, "--unconfined", status=1)[0]["verdict"] == "skipped"
    prov.fails("export", "out", "-o", "out.crate.zip", says="are not known")
    prov.fails("reproduce", "out", "--pipeline", "study", says="are not known")


def test_a_search_path_that_found_a_module_is_asked_for(prov):
    prov.write("lib/helper.py", "K = 1")
    prov.write("s.py", "import helper; print(helper.K, file=open('o', 'w'))")
    prov.sh("PYTHONPATH=$PWD/lib prov run /usr/bin/python3 s.py")

    assert "PYTHONPATH" in warnings(reproduce(prov, "o", "--dry-run"))
    prov.env["PYTHONPATH"] = str(prov.dir / "lib")
    assert "PYTHONPATH" not in warnings(reproduce(prov, "o"))
