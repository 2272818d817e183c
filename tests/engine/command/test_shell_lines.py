"""With --no-trace, a shell line is cached only if its key holds every program that it can start."""

import os
import random
import shlex

import pytest

DOUBT = "cannot tell which program runs"
SHELLS = ["dash", "bash"]
TOOLS = ["./a", "./b", "./c", "sub/a", "bin/t", "sub/bin/t", "other/t"]
LINES_PER_SHELL = int(os.environ.get("PROV_TEST_SHELL_LINES", "100"))  # more for a longer search


class Study:
    """A project with tools that log their own paths when they run."""

    def __init__(self, prov):
        self.prov = prov
        self.log = prov.root / "log"
        self.edits = 0
        prov.env["LOG"] = str(self.log)
        prov.env["PATH"] = f"{prov.dir}/bin:{prov.env['PATH']}"
        for tool in TOOLS:
            self.edit(tool)

    def edit(self, tool):
        self.edits += 1
        script = f'#!/bin/sh\n# {self.edits}\necho {tool} >> "$LOG"\n'
        self.prov.write(tool, script, executable=True)

    def run(self, *command, flags=(), **options):
        """Gives what prov said, and the tools that really ran."""
        self.log.write_text("")
        result = self.prov("run", "--no-trace", *flags, "--", *command, status=None, **options)
        return result.stderr, sorted(set(self.log.read_text().split()))

    def check_each_tool_counts(self, command, tools):
        for tool in tools:
            self.edit(tool)
            assert tool in self.run(*command)[1], f"stale after a change to {tool}: {command}"


@pytest.fixture
def study(prov):
    return Study(prov)


ORDINARY = [
    "./a | ./b && t || ./c",
    'for f in *.txt $(./a); do ./b "$f" > /dev/null 2>&1; done',
    "if [ -e x ]; then ./a; elif test -d sub; then ./b; else ./c; fi",
    "i=0; while [ $i -lt 2 ]; do ./a; i=$((i + 1)); done",
    'x=$(./a); y=`./b`; echo "${x:-none} ${#y} ${y%.txt} $(pwd)"',
    'set -eu; export N=2 M="$HOME"; N=3 ./a \\\n  --flag # a comment',
    "(./a; ./b) | { ./c; } & wait",
    './a; echo "$(./a)"',
    "case x in\nx|y)\n  ./a;;\n*) echo no;;\nesac",
    "f() {\n  ./a\n}\nf; f",
    "./a <<END\nsome $HOME\nEND\n./b",
    "./a <<'END'\n\"$(./c)\"\nEND\n",
    "trap 'echo bye' EXIT; command -v sh; command ./a; exec ./b",
    'n=1; timeout 60 env N=$HOME nice -n $n ./a "$HOME" *',
    "echo x | xargs -r ./a; echo x | xargs -I {} ./b {}",
    "./a; cd sub && t",
    "./a; find . -maxdepth 0 -exec ./a {} \\;",
]

DOUBTFUL = [
    'echo "$(./a)"',
    'echo "`./a`"',
    "true && \\\n  ./a",
    "case x in x) ./a;; esac",
    "2>/dev/null ./a",
    'f() { "$@"; }; f ./a',
    "x=./a; $x",
    'x=./a; timeout 60 "$x"',
    "./[a]",
    "eval ./a",
    "echo ./a > s; . ./s",
    "echo ./a | sh",
    "sh -c ./a",
    "trap ./a EXIT",
    'cat <<END\n"$(./a)"\nEND',
    "# it's\n./a",
    "echo ./a | xargs env",
    "echo ./a | xargs -I % sh -c %",
    "find . -maxdepth 0 -exec ./a \\;",
    "env -S './a x'",
    "flock lock -c './a; true'",
    "flock lock -c 'N=1 ./a'",
    "for i in 1 2; do ./a; cd sub; done; true",
    "f() {\n./a\n}; cd sub; f",
    "for PATH in other; do t; done",
    "export P''ATH=other; t",
]


@pytest.mark.parametrize("shell", SHELLS)
def test_ordinary_lines_are_cached(study, shell):
    for line in ORDINARY:
        said, tools = study.run(shell, "-c", line)
        assert tools, (line, said)
        assert study.run(shell, "-c", line)[1] == [], (line, said)
        study.check_each_tool_counts([shell, "-c", line], tools)


@pytest.mark.parametrize("shell", SHELLS)
def test_doubtful_lines_run_every_time(study, shell):
    for line in DOUBTFUL:
        for _ in range(2):
            said, tools = study.run(shell, "-c", line)
            assert tools, (line, said)
            assert DOUBT in said, line


def test_a_line_is_judged_behind_launchers_and_options(study):
    for start in (
        ["timeout", "60", "env", "N=1", "sh", "-c"],
        ["bash", "-o", "pipefail", "-ec"],
        ["find", ".", "-maxdepth", "0", "-exec", "sh", "-c"],
    ):
        end = [";"] if start[0] == "find" else []
        assert DOUBT in study.run(*start, 'echo "$(./a)"', *end)[0]
    assert DOUBT not in study.run("timeout", "60", "bash", "-o", "pipefail", "-ec", "./a")[0]
    assert DOUBT in study.run("sh", "-c", "--", "./a")[0]
    assert DOUBT in study.run("bash", "-lc", "./a")[0]


def test_a_function_from_the_environment_is_doubted(study):
    said, tools = study.run("bash", "-c", "load", env={"BASH_FUNC_load%%": "() { ./a; }"})
    assert tools == ["./a"]
    assert "the function 'load'" in said


@pytest.mark.parametrize("flags", [("--tool", "./a"), ("--code-id", "v1")])
def test_the_users_word_lifts_the_doubt(study, flags):
    assert study.run("sh", "-c", "eval ./a", flags=flags)[1] == ["./a"]
    assert study.run("sh", "-c", "eval ./a", flags=flags)[1] == []


def test_a_line_for_a_computer_is_judged_too(prov, run):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    run.settles('timeout 60 ls "$HOME"', "--on", "here")
    for _ in range(2):
        assert DOUBT in run.miss('echo "$(ls)"', "--on", "here").stderr


def test_a_hermetic_line_is_not_doubted(prov, need):
    need("bwrap")
    line = 'echo "$(cat /proc/sys/kernel/random/uuid)"'
    first, second = (prov("run", "--hermetic", "--", "bash", "-c", line).stdout for _ in range(2))
    assert first == second


def test_the_reason_holds_no_secret(study):
    said, _ = study.run("sh", "-c", 'echo "$(./a{{S}} 2>&-)"', flags=["--secret", "S=hunter22"])
    assert DOUBT in said
    assert "hunter22" not in said


def test_broken_and_very_deep_lines_are_doubted(study):
    for line in ("./a '", "./a $(", "case x in", "./a <<END", "(" * 99, "${x:-" * 99, "env " * 99):
        assert DOUBT in study.run("dash", "-c", line)[0], line


# ---- Generated lines. In a form, @ is a tool, % is a line, and ^ is a line in quotes. ----

PLAIN_COMMANDS = ["@", "@ x 'y z'", "N=1 @", "@ > /dev/null", "@ 2>&1", "env N=1 @", "timeout 60 @"]
ODD_COMMANDS = [
    *("2>/dev/null @", "</dev/null @", "N='x y' @", "\\\n @", "'@'", '"@"', "\\@", "@\\\n x"),
    *("v=@; $v", 'v=@; nice "$v"', "${unset:-@}", "$(echo @)", "set -- @; $1", "command @"),
    *("(exec @)", "command -- @", "time @", "! @", "true &>/dev/null @", "nice -n 1 @"),
    *("echo x | xargs @", "echo @ | xargs env", "echo @ | xargs -I X env X", "echo @ | sh"),
    *("find . -maxdepth 0 -exec @ \\;", "find @ -exec {} \\;", "env -S '@ x'", "env -C sub @"),
    *("alias z=@\nz", "echo @ > s; . ./s", "hash -p @ z; z", "./[ab]", "{@,x}", "echo @"),
    *("cd sub", "PATH=other:$PATH", "export P\\ATH=other", "read PATH <<E\nother\nE\n:"),
]
PLAIN_FORMS = [
    *("%; %", "% && %", "% | %", "%\n%", "( % )", "{ %; }", "v=$( % )", "if %; then %; fi"),
    *("for i in 1 2; do %; done", "while %; do break; done", "% & wait"),
]
ODD_FORMS = [
    *('echo "$( % )"', "echo `%`", 'echo "`%`"', "echo ${unset:-$( % )}", "echo $(( $( % ) 1 ))"),
    *("case x in x) %;; esac", "case x in\n(y) :;;\n*)\n%\nesac", "case $( % ) in *) :;; esac"),
    *("f() { %; }; f", "g()\n{\n%\n}\n%; g", "function h { %; }; h", "eval ^", "trap ^ EXIT"),
    *("sh -c ^", "nice bash -ec ^", "flock -s lock -c ^", "cat <( % )", "cat <<< $( % )"),
    *("cat <<E\n$( % )\nE\n:", "cat <<E\nit's\nE\n%", "cat <<'E'\n\"\nE\n%", "sh <<E\n%\nE\n:"),
    *(": # it's\n%", ": a#b; %", ": $'\\''; %; : \\'", ': "\\""; %', ": > /dev/null$( % )"),
    *("for i in $( % ) 1; do :; done", "for i do :; done; %", "((1 << 2))\n%", "time { %; }"),
    *("[[ -n x && -n $( % ) ]]", "v=(1 $( % ))", ": ${unset:-'}'}; %", "until ! %; do break; done"),
]


def generate(chance, depth):
    plain, odd = (PLAIN_FORMS, ODD_FORMS) if depth else (PLAIN_COMMANDS, ODD_COMMANDS)
    line = ""
    for character in chance.choice(odd if chance.random() < 0.35 else plain):
        if character == "@":
            line += chance.choice(["./a", "./b", "./c", "t"])
        elif character == "%":
            line += generate(chance, chance.randrange(depth))
        elif character == "^":
            line += shlex.quote(generate(chance, chance.randrange(depth)))
        else:
            line += character
    return line


@pytest.mark.parametrize("shell", SHELLS)
def test_a_generated_line_that_is_cached_is_never_stale(study, shell):
    chance = random.Random(shell)
    cached = 0
    for _ in range(LINES_PER_SHELL):
        command = [shell, "-c", generate(chance, chance.randint(1, 3)) + "\nexit 0"]
        said, tools = study.run(*command)
        if tools and DOUBT not in said and not study.run(*command)[1]:
            cached += 1
            study.check_each_tool_counts(command, tools)
    assert LINES_PER_SHELL // 5 < cached < LINES_PER_SHELL
