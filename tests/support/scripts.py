"""Random shell and Python scripts that use files in every way that watching must follow.

A script runs in `STUDY/project`. It prints what it learns, and never fails as a whole. It does not
ask for what no mode sees: the time, or a variable of the login.
"""

import random
from dataclasses import dataclass

ADDED_LINE = "more"

# In the paths, {world} and {first} are written out, as a script's author might. The second is the
# project where the script first runs. The variables are expanded when the script runs.
INSIDE = ["a", "b", "c", "d", "d/a", "e", "e/a", "link", "dirlink/a", ".hidden", ".config"]
ROUNDABOUT = ["d/../a", "$PWD/a", "$NAME", "$1", "{first}/b"]
OUTSIDE = ["../beside", "$PWD/../beside", "{first}/../beside", "{world}/far/a", "farlink/a"]
OUTSIDE += ["$HOME/notes", "$TMPDIR/a"]
FOLDERS = [".", "d", "e", "dirlink", "..", "farlink"]
LINK_TARGETS = ["a", "b", "d", "nowhere", "../beside"]

# Each step is a shell line and a Python statement that do much the same, to the paths P and Q, the
# folder F or the link target T.
STEPS = [
    # Reading and probing.
    ("cat {P}", "print(read({P}))"),
    ('read -r line < {P} && echo "$line"', "print(open({P}).readline())"),
    ("[ -e {P} ] && echo there", "print(os.path.exists({P}))"),
    ("[ -d {P} ] && echo folder", "print(os.path.isdir({P}))"),
    ("[ -s {P} ] && echo full", "print(os.path.isfile({P}) and os.path.getsize({P}) > 0)"),
    ("[ -x {P} ] && echo executable", "print(os.access({P}, os.X_OK))"),
    ("readlink {P}", "print(os.readlink({P}))"),
    ("(cd {F} && cat a)", "print(read({F} + '/a'))"),
    # Listing.
    ("echo {F}/*", "print(sorted(name for name in os.listdir({F}) if name[0] != '.'))"),
    ("cat {F}/a*", "print([name for name in os.listdir({F}) if name == 'a'])"),
    # Variables, programs and modules.
    ('echo "${{SCALE-unset}}"', "print(os.environ.get('SCALE'))"),
    ('echo "$SCALE" > {P}', "write({P}, os.environ.get('SCALE', ''))"),
    ("tool", "print(os.system('tool'))"),
    (". ./helper.sh", "import helper; print(helper.K)"),
    ('. "$(dirname "$0")/helper.sh"', "import extra; print(extra.K)"),
    # Writing.
    ("echo new > {P}", "write({P}, 'new')"),
    ("cat {P} > {Q}", "write({Q}, read({P}))"),
    (f"echo {ADDED_LINE} >> {{P}}", f"write({{P}}, '{ADDED_LINE}\\n', 'a')"),
    ("echo x 1<> {P}", "write({P}, 'x', 'r+')"),
    ("(set -C; echo first > {P})", "write({P}, 'first', 'x')"),
    ("touch {P}", "os.close(os.open({P}, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o755))"),
    ("chmod +x {P}", "os.chmod({P}, 0o755)"),
    # Copying and renaming.
    ("cp {P} {Q}", "write({Q}, read({P}).upper())"),
    ("mv {P} {Q}", "os.rename({P}, {Q})"),
    ("echo whole > part; mv part {P}", "write('part', 'whole'); os.replace('part', {P})"),
    (
        "mkdir tree && echo in > tree/a && mv tree {P}",
        "os.mkdir('tree'); write('tree/a', 'in'); os.rename('tree', {P})",
    ),
    # Making and removing.
    ("mkdir -p {P}", "os.makedirs({P}, exist_ok=True)"),
    ("mkdir {P}", "os.mkdir({P})"),
    ("rm -f {P}", "os.remove({P})"),
    ("rmdir {P}", "os.rmdir({P})"),
    ("ln -s {T} {P}", "os.symlink({T}, {P})"),
    ("rm -f {P}; ln -s {T} {P}", "os.symlink({T}, 'part'); os.replace('part', {P})"),
    # Checkpoints.
    (
        '[ -f {P} ] && read -r old < {P}; echo "$old+" > {P}',
        "write({P}, (read({P}) if os.path.exists({P}) else '') + '+')",
    ),
    ("[ -e {P} ] || echo made > {P}", "os.path.exists({P}) or write({P}, 'made')"),
]

PYTHON_START = """import os, sys
os.dup2(1, 2)
sys.stdout.reconfigure(line_buffering=True)
os.environ["1"] = sys.argv[1]
os.environ["PWD"] = os.path.dirname(os.path.abspath(__file__))
def read(path):
    with open(path) as file: return file.read()
def write(path, text, mode="w"):
    with open(path, mode) as file: file.write(text)
"""


@dataclass
class Script:
    words: list[str]  # the command, up to its argument
    name: str
    text: str
    paths: list[str]  # those that its steps may use, before any expansion


def generate(chance: random.Random, tally: str, places: dict[str, object]) -> Script:
    """Each run adds to the file `tally`. `places` gives {world} and {first}."""
    # With few paths, the steps meet on them.
    kinds = chance.choices([INSIDE, ROUNDABOUT, OUTSIDE], [6, 2, 2], k=chance.randint(1, 3))
    paths = [chance.choice(kind).format(**places) for kind in kinds]
    is_python = chance.random() < 0.15
    quote = "os.path.expandvars({!r})".format if is_python else '"{}"'.format

    lines = []
    for shell, python in chance.choices(STEPS, k=chance.randint(1, 4)):
        values = {
            "P": chance.choice(paths),
            "Q": chance.choice(paths),
            "F": chance.choice(FOLDERS),
            "T": chance.choice(LINK_TARGETS),
        }
        step = python if is_python else shell
        lines.append(step.format(**{key: quote(value) for key, value in values.items()}))

    if is_python:
        handler = "except (OSError, ImportError) as error: print(type(error).__name__)"
        steps = "".join(f"try: {line}\n{handler}\n" for line in lines)
        text = f"{PYTHON_START}write({tally!r}, 'x', 'a')\n{steps}"
        return Script(["/usr/bin/python3", "-S", "job.py"], "job.py", text, paths)
    text = "\n".join(["exec 2>&1", f"printf x >> {tally}", *lines, "exit 0\n"])
    return Script(["sh", "job.sh"], "job.sh", text, paths)
