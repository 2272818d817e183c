"""Walks the command table, so that every command, whenever it is added, is held to the same rules."""

import re
import shlex

import pytest
from terminal import bash_completions


@pytest.fixture(scope="module")
def commands(new_module_project):
    return new_module_project().json("help")


def test_descriptors_are_complete_and_consistent(commands):
    names = [command["name"] for command in commands]
    assert {"init", "show", "inspect-hash", "help"} <= set(names)
    assert len(names) == len(set(names))
    for command in commands:
        name, options, arguments = command["name"], command["options"], command["arguments"]
        assert re.fullmatch(r"[a-z-]+( [a-z-]+)?", name)
        assert command["examples"], name
        helps = [item["help"] for item in options + arguments + command["examples"]]
        for text in [command["summary"], *helps]:
            assert text and not text[0].islower() and not text.endswith("."), (name, text)
        for key in ("name", "letter"):
            taken = [option[key] for option in options if option[key]]
            assert len(taken) == len(set(taken)), (name, taken)
        assert not any(argument["repeats"] for argument in arguments[:-1]), name
        optional = [argument["optional"] for argument in arguments]
        assert optional == sorted(optional), name


def test_help_covers_every_command_and_option(prov, commands):
    overview = prov("--help").stdout
    assert overview == prov("help").stdout == prov(status=2).stdout
    assert max(map(len, overview.splitlines())) <= 80
    for command in commands:
        words = command["name"].split()
        assert re.search(rf"^  {command['name']}\s", overview, re.M)
        page = prov(*words, "--help").stdout
        assert page == prov("help", *words).stdout
        assert f"Usage: prov {command['name']}" in page
        for option in command["options"]:
            assert f"--{option['name']}" in page + overview
        assert all(example["line"] in page for example in command["examples"])
    assert not list(prov.dir.iterdir())


def test_man_page_renders_without_warnings(prov, commands, need):
    roff = prov("help", "--man").stdout
    page = prov.run([need("groff"), "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=400n"], input=roff)
    assert page.stderr == ""
    for command in commands:
        assert f"prov {command['name']}" in page.stdout
        assert all(f"--{option['name']}" in page.stdout for option in command["options"])
        assert all(example["line"] in page.stdout for example in command["examples"])


def calls_of_prov(line):
    """The arguments of each call of prov in a line of shell."""
    lexer = shlex.shlex(
        line.replace('"$(', "( ").replace(')"', " )"), posix=True, punctuation_chars=True
    )
    lexer.whitespace_split = True
    calls, current = [], None
    for word in lexer:
        if word and not word.strip("();<>|&"):
            current = None
        elif current is not None:
            current.append(word)
        elif word == "prov":
            calls.append(current := [])
    return calls


def test_examples_parse(prov, commands):
    for command in commands:
        for example in command["examples"]:
            calls = calls_of_prov(example["line"])
            assert calls, example
            for words in calls:
                prov("__check", "--", *words)
    prov.fails("__check", "--", "show", says="missing NODE", status=2)
    prov.fails("__check", "--", "list", "--nope", says="unknown option", status=2)


def test_bash_completes_every_command_and_option(prov, commands):
    assert set(bash_completions(prov, "")) == {command["name"].split()[0] for command in commands}
    for command in commands:
        words = command["name"].split()
        assert words[-1] in bash_completions(prov, *words[:-1], words[-1][:2])
        expected = {f"--{option['name']}" for option in command["options"]}
        assert set(bash_completions(prov, *words, "--")) == expected - (
            set() if command["json"] else {"--json"}
        )


@pytest.mark.parametrize(
    ("words", "offers"),
    [
        (["inval"], ["invalidate"]),
        (["--store", ".prov", "inval"], ["invalidate"]),
        (["help", "inspect-h"], ["inspect-hash"]),
        (["add", "--as", "f"], ["file", "folder"]),
        (["add", "--as", "=", "f"], ["file", "folder"]),
        (["add", "--as", "="], ["file", "folder", "array", "value"]),
        (["add", "--label", ""], []),
        (["add", ""], ["<default>"]),
        (["add", "--", "--"], ["<default>"]),
        (["show", "--store", ""], ["<dirnames>"]),
        (["show", "la"], ["<default>", "last"]),
        (["show", "1"], ["<default>", "1"]),
        (["show", "1", ""], []),
        (["list", "--computer", ""], ["cluster"]),
        (["config", "caching.def"], ["caching.default_enabled"]),
        (["completion", "z"], ["zsh"]),
    ],
)
def test_bash_completes_values(prov, build, words, offers):
    prov.run([build.program("cli_study")])
    assert bash_completions(prov, *words) == offers


@pytest.mark.unsanitized
def test_install_has_the_man_page_and_completions(prefix):
    for path in (
        "man/man1/prov.1",
        "bash-completion/completions/prov",
        "zsh/site-functions/_prov",
        "fish/vendor_completions.d/prov.fish",
    ):
        assert "prov" in (prefix / "share" / path).read_text()
