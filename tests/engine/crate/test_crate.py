"""Crates: what prov export lets into one, and what prov reproduce accepts from one."""

import hashlib
import json
import os
import pty
import random
import shutil
import zipfile

import pytest

MANIFEST = "prov-lineage.json"


def step(prov, line, *options, **more):
    return prov("run", *options, "--", "sh", "-c", line, **more)


def members(path):
    with zipfile.ZipFile(path) as crate:
        return {name: crate.read(name) for name in crate.namelist()}


def rewrite(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as crate:
        for name, content in files.items():
            crate.writestr(name, content)


def digest(content):
    return hashlib.blake2b(content, digest_size=32).hexdigest()


@pytest.fixture(scope="module")
def published(new_module_project):
    """The members of a crate of two steps. If it is set, the first one touches $WITNESS."""
    prov = new_module_project()
    prov.write("data/in put.txt", "b\na\n")
    step(prov, '[ -z "$WITNESS" ] || touch "$WITNESS"; sort data/* > mid.txt; echo done')
    step(prov, "tr a-z A-Z < mid.txt > figure.txt")
    about = ["--title", "<Ä>", "--author", "A <https://example.org/a>", "--author", "B"]
    prov("export", "figure.txt", "-o", "a.crate.zip", *about, "--license", "CC-BY-4.0")
    return members(prov.dir / "a.crate.zip")


@pytest.fixture
def reader(prov, published):
    """An empty folder with another home, and a.crate.zip in it."""
    rewrite(prov.dir / "a.crate.zip", published)
    prov.env["WITNESS"] = str(prov.home / "ran")
    return prov


def has_run(reader):
    return (reader.home / "ran").exists()


def test_a_crate_has_readable_names_and_what_the_user_gave(published):
    assert published["files/data/in put.txt"] == b"b\na\n"
    assert published["files/figure.txt"] == b"A\nB\n"
    assert published["steps/mid/stdout"] == b"done\n"
    assert b"figure.txt" in published["ro-crate-preview.html"]

    graph = {
        item["@id"]: item for item in json.loads(published["ro-crate-metadata.json"])["@graph"]
    }
    assert graph["./"]["name"] == "<Ä>"
    assert [graph[author["@id"]]["name"] for author in graph["./"]["author"]] == ["A", "B"]
    assert graph["./"]["license"] == {"@id": "https://spdx.org/licenses/CC-BY-4.0"}
    assert graph["#run"]["object"] == {"@id": "files/data/in%20put.txt"}
    assert graph["#run"]["result"] == {"@id": "files/figure.txt"}
    program = graph[graph["#step/figure"]["instrument"]["@id"]]
    assert (program["name"], len(program["softwareVersion"])) == ("sh", 64)


@pytest.mark.parametrize("answer", ["n\n", "y\n"])
def test_nothing_runs_before_the_user_agrees(reader, answer):
    reader.fails("reproduce", "--unconfined", "a.crate.zip", says="--yes")
    reader("reproduce", "--dry-run", "a.crate.zip")
    assert not has_run(reader)

    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer.encode())
    done = reader("reproduce", "--unconfined", "a.crate.zip", stdin=terminal, status=None)
    os.close(keyboard)
    os.close(terminal)

    assert "figure: sh -c 'tr a-z A-Z < mid.txt > figure.txt'" in done.stdout
    assert (done.returncode, has_run(reader)) == ((0, True) if answer == "y\n" else (1, False))
    assert [path.name for path in reader.dir.iterdir()] == ["a.crate.zip"]


def test_a_renamed_crate_becomes_a_pipeline(reader):
    (reader.dir / "a.crate.zip").rename(reader.dir / "a.crate (1).zip")
    reader("reproduce", "a.crate (1).zip", "--pipeline", "study")
    assert not has_run(reader)
    reader("make", cwd=reader.dir / "study")
    assert reader.read("study/figure.txt") == "A\nB\n"


def test_private_files_and_values_of_variables_stay_out(prov, new_project):
    private = {name: f"private-{index}\n" for index, name in enumerate(["own", ".dot", "d/.e/f"])}
    for name, content in private.items():
        prov.write(name, content)
    (prov.dir / "own").chmod(0o600)
    (prov.home / ".netrc").write_text("private-home\n")
    options = ["--env", "GIVEN=private-given", "--unkeyed", "N=private-n", "--secret", "KEY"]
    options += ["-i", "own", "-i", ".dot", "-o", "copy", "-o", "home-copy", "-o", "mid"]
    line = "cat d/.e/f own >/dev/null; cp .dot copy; cat ~/.netrc >home-copy; : $SEEN; echo 1 >mid"
    step(prov, line, *options, env={"SEEN": "private-s", "KEY": "k-1"})
    step(prov, "echo made-$((1 + 1)) > .made", "-o", ".made")
    step(prov, "cat mid .made | wc -l > figure.txt")

    done = prov("export", "figure.txt", "-o", "a.crate.zip")

    assert "'.dot', 'd/.e', 'own'" in done.stderr
    assert "must set 'GIVEN', 'N'" in done.stderr
    everything = b"".join(members(prov.dir / "a.crate.zip").values()).decode()
    key = prov.json("show", "1")["attributes"]["secrets"]["KEY"]
    contents = [*private.values(), "private-home\n", "made-2\n"]
    unwanted = [digest(content.encode()) for content in contents]
    unwanted += ["private-", "made-2", key, prov.json("show", "1")["user"], str(prov.root)]
    assert [text for text in unwanted if text in everything] == []
    prov.fails("export", "copy", "-o", "b.crate.zip", says="private")

    # The first step lacks its inputs, but the private file of the second is made again.
    other = new_project()
    done = other("reproduce", "-y", "--unconfined", prov.dir / "a.crate.zip", status=1)
    assert "the crate does not hold '.dot', 'd/.e', 'own'" in done.stderr
    assert "no value is set for the variable 'GIVEN', 'N'" in done.stderr
    assert ".made: reproduced" in done.stdout


def test_versions_of_a_file_streams_and_links_survive(prov, new_project):
    prov.write("state", "a\n")
    (prov.dir / "link").symlink_to("state")
    prov.sh("""
        prov run sed -i s/a/b/ state
        prov run -- sh -c 'cat link link' > twice.txt
        cat twice.txt | prov run --stdin - -- cat - twice.txt > table.txt""")
    assert "left out" not in prov("export", "table.txt", "-o", "a.crate.zip").stderr

    files = members(prov.dir / "a.crate.zip")
    assert (files["files/state"], files["steps/state/state"]) == (b"b\n", b"a\n")
    other = new_project()
    other("reproduce", "-y", "--unconfined", prov.dir / "a.crate.zip", "--keep", "new")
    assert other.read("new/table.txt") == "b\n" * 4


FILE = "file 4 " + digest(b"b\na\n")
UNFIT = {
    "parent": {"input_files": {"../x": FILE}},
    "absolute": {"input_files": {"/x": FILE}},
    "hidden": {"input_files": {".git/config": FILE}},
    "absolute link": {"input_files": {"x": "link /x"}},
    "link upward": {"input_files": {"d/x": "link ../../x"}},
    "chain of links": {"input_files": {"a/b": "link ../c", "x": "link a/b/../.."}},
    "file behind a link": {"input_files": {"d": "link e", "d/x": FILE}},
    "folder behind a link": {"input_files": {"d": "link e"}, "folder": "d/x"},
    "folder": {"folder": ".."},
    "output": {"outputs": ["../x"]},
    "declared output": {"declared_outputs": ["/x"]},
    "redirection": {"stdout": "../x"},
    "later feeder": {"feeds": {"x": {"step": 1, "output": "x"}}},
    "no command": {"arguments": []},
    "number for a word": {"arguments": [1]},
    "hidden value": {"secrets": ["A=b"]},
    "hidden locale value": {"locale": {"PATH": "b"}},
    "negative size": {"input_files": {"x": FILE.replace(" 4 ", " -4 ")}},
}


@pytest.mark.parametrize("change", UNFIT.values(), ids=UNFIT.keys())
def test_an_unfit_crate_is_refused_before_anything_runs(reader, published, change):
    manifest = json.loads(published[MANIFEST])
    manifest["steps"][1] |= change
    rewrite(reader.dir / "a.crate.zip", published | {MANIFEST: json.dumps(manifest)})
    reader.fails("reproduce", "-y", "--unconfined", "a.crate.zip", says="is refused")
    assert not has_run(reader)


def test_a_file_counts_toward_the_limit_under_each_of_its_names(reader, published):
    manifest = json.loads(published[MANIFEST])
    manifest["files"]["files/data/in put.txt"]["size"] = 1 << 30
    manifest["steps"][1]["input_files"] |= {f"copy{number}": FILE for number in range(16)}
    rewrite(reader.dir / "a.crate.zip", published | {MANIFEST: json.dumps(manifest)})
    reader.fails("reproduce", "a.crate.zip", "--pipeline", "study", says="limit of 16 GiB")


def test_no_value_in_the_manifest_crashes_it(reader, published):
    chance = random.Random(1)
    for _ in range(40):
        manifest = json.loads(published[MANIFEST])
        steps = manifest["steps"]
        holder = chance.choice([manifest, manifest["result"], manifest["files"], *steps, *steps])
        holder[chance.choice(list(holder))] = chance.choice([None, -1, 10**30, "", [], {}, [{}]])
        rewrite(reader.dir / "a.crate.zip", published | {MANIFEST: json.dumps(manifest)})
        done = reader("reproduce", "a.crate.zip", "--pipeline", "study", status=None)
        assert done.returncode in (0, 1), done.stderr
        shutil.rmtree(reader.dir / "study", ignore_errors=True)


def test_a_crate_cannot_set_variables(reader, published):
    manifest = json.loads(published[MANIFEST])
    manifest["steps"][0] |= {"env": {"WITNESS": ""}, "unkeyed": {"WITNESS": ""}}
    rewrite(reader.dir / "a.crate.zip", published | {MANIFEST: json.dumps(manifest)})
    reader("reproduce", "-y", "--unconfined", "a.crate.zip")
    assert has_run(reader)


def test_a_damaged_crate_says_what_is_wrong(reader, published):
    path = reader.dir / "a.crate.zip"
    whole = path.read_bytes()
    newer = published[MANIFEST].replace(b'"format": 1', b'"format": 2')
    cases = [
        (published | {"files/data/in put.txt": "z\nz\n"}, "is not the file that it lists"),
        (published | {"files/data/in put.txt": "z" * 10**6}, "is not the file that it lists"),
        (published | {MANIFEST: " " * (65 << 20)}, "limit of 64 MiB"),
        (published | {MANIFEST: newer}, "newer release"),
        ({f"a/{name}": content for name, content in published.items()}, "at its top"),
    ]
    for files, message in cases:
        rewrite(path, files)
        reader.fails("reproduce", "-y", "--unconfined", path, says=message)
    path.write_bytes(whole[:-100])
    reader.fails("reproduce", "-y", path, says="truncated")
    assert not has_run(reader)


def test_mistakes_in_exporting(prov):
    step(prov, "echo 1 > out.txt")
    prov.fails("export", "-o", "a.crate.zip", says="one result", status=2)
    prov.fails("export", "out.txt", "-o", "a.aiida", "--title", "x", says="for a crate", status=2)
    prov.fails("export", "out.txt", "-o", "a.crate.zip", "--license", "", says="empty")
    assert "no licence" in prov("export", "out.txt", "-o", "a.crate.zip").stderr
    prov.fails("export", "out.txt", "-o", "a.crate.zip", says="--force")
    assert prov.json("export", "last", "-o", "a.crate.zip", "--force")["files"] == 1
