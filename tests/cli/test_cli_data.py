"""init, add, cat, checkout and config."""

import codecs
import os
import stat

import numpy
import pytest


def add(prov, *words, **options):
    return int(prov("add", *words, **options).stdout)


def test_init_makes_a_store_once(prov):
    assert "made an empty store" in prov("init").stderr
    add(prov, "--value", "1")
    assert "already" in prov("init").stderr
    assert prov.json("stats")["nodes"] == 1


def test_init_starts_a_store_below_another(prov):
    add(prov, "--value", "1")
    (prov.dir / "inner").mkdir()
    prov("init", cwd="inner")
    prov("init", "new/folder")
    for folder in ("inner", "new/folder"):
        assert prov.json("stats", cwd=folder)["path"] == str(prov.dir / folder / ".prov")


def test_init_shared_overrides_the_umask(prov):
    prov.sh("umask 077; prov init --shared; prov add --value 1")
    for path in [prov.dir / ".prov", *(prov.dir / ".prov").rglob("*")]:
        assert path.stat().st_mode & stat.S_IRGRP, path
    assert (prov.dir / ".prov").stat().st_mode & stat.S_IWGRP


@pytest.mark.parametrize(
    ("value", "kind", "printed"),
    [
        ("7", "int", "7"),
        ("7.0", "float", "7.0"),
        ("-0.0", "float", "-0.0"),
        ("3.5615599999999996", "float", "3.5615599999999996"),
        ("true", "bool", "true"),
        ('"Å \\"x\\""', "str", 'Å "x"'),
        ("[1]", "list", "[\n  1\n]"),
        (
            '{"n": 123456789012345678901234567890}',
            "dict",
            '{\n  "n": 123456789012345678901234567890\n}',
        ),
    ],
)
def test_a_value_comes_back_exactly(prov, value, kind, printed):
    (node,) = prov.json("add", "--value", value)
    assert node["type"] == f"data.{kind}"
    assert prov("cat", node["id"]).stdout == printed + "\n"


def test_cat_follows_a_path_into_a_value(prov):
    node = add(prov, "--value", '{"cell": [[1, 2.5]], "name": "Cu"}')
    assert prov("cat", node, "cell.0.1").stdout == "2.5\n"
    assert prov("cat", node, "name").stdout == "Cu\n"
    assert prov.json("cat", node, "name") == "Cu"
    prov.fails("cat", node, "cell.9", says="cell.9")


def test_a_json_file_gives_one_hash_however_it_was_saved(prov):
    text = '{\n  "name": "Å",\n  "a": 3.615\n}\n'
    forms = [
        text.encode(),
        codecs.BOM_UTF8 + text.encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
    ]
    files = [prov.write(f"{i}.json", form) for i, form in enumerate(forms)]
    nodes = prov.json(
        "add", "--as", "value", *files, "-", "--value", '{"a":3.615,"name":"Å"}', input=text
    )
    assert len(nodes) == 5
    assert len({node["hash"] for node in nodes}) == 1
    assert prov.json("add", files[0])[0]["type"] == "data.file"


def test_a_file_comes_back_byte_for_byte(prov):
    content = bytes(range(256)) * 1000
    node = add(prov, prov.write("blob", content))
    assert prov("cat", node, text=False).stdout == content
    prov.fails("cat", node, "--json", says="binary")
    assert prov.json("cat", add(prov, prov.write("text", "a\nb"))) == "a\nb"


def test_an_array_is_read_by_numpy(prov):
    values = numpy.arange(6.0).reshape(2, 3)
    numpy.save(prov.dir / "my cell.npy", values)
    (node,) = prov.json("add", "my cell.npy")
    assert (node["type"], node["attributes"]) == ("data.array", {"array|my_cell": [2, 3]})
    prov("checkout", node["id"], "out")
    assert (numpy.load(prov.dir / "out/my_cell.npy") == values).all()
    prov.fails("add", prov.write("bad.npy", "text"), says="bad.npy")
    assert prov.json("add", "--as", "file", "bad.npy")[0]["type"] == "data.file"


@pytest.fixture
def tree(prov):
    prov.write("tree/a.txt", "a")
    prov.write("tree/sub/run.sh", "b", executable=True)
    (prov.dir / "tree/empty").mkdir()
    (prov.dir / "tree/link").symlink_to("a.txt")
    return add(prov, "tree")


def test_a_folder_is_shown_and_checked_out(prov, tree):
    files = {file["name"]: file for file in prov.json("show", tree)["files"]}
    assert {name: file["kind"] for name, file in files.items()} == {
        "a.txt": "file",
        "empty": "folder",
        "link": "link",
        "sub/run.sh": "executable",
    }
    assert (files["link"]["target"], files["a.txt"]["size"]) == ("a.txt", 1)
    page = prov("show", tree).stdout
    assert all(text in page for text in ("link -> a.txt", "empty/", "sub/run.sh (executable)"))
    assert prov("cat", tree, "sub/run.sh").stdout == "b"
    prov("cat", tree, status=1)

    prov("checkout", tree, "copy")
    prov.run(["diff", "-r", "--no-dereference", "tree", "copy"])
    assert os.access(prov.dir / "copy/sub/run.sh", os.X_OK)
    prov("checkout", tree, "part", "--only", "a.txt")
    assert os.listdir(prov.dir / "part") == ["a.txt"]


def test_checkout_replaces_only_when_told_and_loses_nothing(prov, tree):
    prov.write("copy/a.txt", "mine")
    prov.fails("checkout", tree, "copy", says="a.txt")
    assert os.listdir(prov.dir / "copy") == ["a.txt"]
    assert "a.txt" in prov("checkout", tree, "copy", "--replace").stderr
    assert prov.read("copy/a.txt") == "a"
    saved = prov.json("list", "--all")[-1]["id"]
    assert prov("cat", saved).stdout == "mine"


def test_checkout_of_a_node_without_files_fails(prov):
    prov.fails("checkout", add(prov, "--value", "1"), says="no files")


def test_add_stores_all_or_nothing(prov):
    prov.fails("add", prov.write("here", "x"), "missing", says="missing")
    assert prov.json("list", "--all") == []


def test_config_reads_defaults_without_a_store(prov):
    assert prov("config", "caching.default_enabled").stdout == "true\n"
    assert "caching.default_enabled = true" in prov("config").stdout
    assert all(item.keys() >= {"key", "value", "default", "help"} for item in prov.json("config"))
    prov.fails("config", "caching.default_enable", "false", says="mean 'caching.default_enabled'")
    prov.fails("config", "--store", "missing", says="missing")
    assert not list(prov.dir.iterdir())


def test_config_sets_and_unsets(prov, build):
    def ran():
        return prov.run([build.program("cli_study"), 2]).stdout

    ran()
    prov("config", "caching.disabled_for", "demo.h*,other")
    assert prov.json("config", "caching.disabled_for") == ["demo.h*", "other"]
    assert "(default: [])" in prov("config").stdout
    assert ran() == "halve 4\n"
    prov.fails("config", "caching.default_enabled", "perhaps", says="perhaps")
    prov("config", "--unset", "caching.disabled_for")
    assert ran() == ""
