"""All that a program may rely on, as lines that a later release must keep.

`python3 interface.py PREFIX` prints those of an install. Equal types in an equal order are an equal
ABI on every platform.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# Programs put these in arrays or in other structs.
FIXED_STRUCTS = {"prov_atom", "prov_exit_code", "prov_guess", "prov_plugin", "prov_port"}


def output(*words: object, given: str = "") -> str:
    return subprocess.check_output([str(word) for word in words], input=given, text=True)


def declarations(node: Any) -> Iterator[str]:
    kind, name, inner = node["kind"], node.get("name", ""), node.get("inner", [])
    if kind == "EnumDecl":
        for member in inner:
            if member.get("name", "").startswith("PROV_"):
                yield f"constant {member['name']} {re.findall(r'.value.: .(-?[0-9]+)', json.dumps(member))[0]}"
    elif not name.startswith("prov_"):
        return
    elif kind == "RecordDecl":
        fields = [field for field in inner if field["kind"] == "FieldDecl"]
        for i, field in enumerate(fields):
            yield f"field {name} {i:02} {field['name']}: {field['type']['qualType']}"
        if fields and name in FIXED_STRUCTS:
            yield f"field {name} {len(fields):02} is its end"
    else:
        yield f"{'function' if kind == 'FunctionDecl' else 'type'} {name}: {node['type']['qualType']}"


def of_the_library(prefix: Path) -> Iterator[str]:
    source = "".join(f"#include <prov/{path.name}>\n" for path in prefix.glob("include/prov/*.h"))
    clang = ["clang", "-x", "c", "-I", prefix / "include", "-"]
    for node in json.loads(
        output(*clang, "-fsyntax-only", "-Xclang", "-ast-dump=json", given=source)
    )["inner"]:
        yield from declarations(node)
    for name, body in re.findall(
        r"#define (PROV_\S+) (.+)", output(*clang, "-E", "-dM", given=source)
    ):
        yield (
            f"macro {name} {body}"
            if body.isdigit() and not name.endswith("_MAX")
            else f"macro {name}"
        )
    library = next(prefix.glob("lib*/**/libprov.so"))
    yield f"soname {library.readlink()}"
    for symbol in re.findall(r" T (\S+)", output("nm", "-D", "--defined-only", library)):
        yield f"symbol {symbol}"


def of_the_command(prefix: Path) -> Iterator[str]:
    prov = prefix / "bin/prov"
    for command in json.loads(output(prov, "help", "--json")):
        yield f"command {command['name']}"
        for option in command["options"]:
            for spelling in filter(None, [option["name"], option.get("letter")]):
                yield f"option {command['name']}: {spelling}{' VALUE' if option.get('value') else ''}"
    for setting in json.loads(output(prov, "config", "--json")):
        yield f"setting {setting['key']}"


def lines(prefix: Path) -> list[str]:
    return sorted({*of_the_library(prefix), *of_the_command(prefix)})


if __name__ == "__main__":
    print(*lines(Path(sys.argv[1])), sep="\n")
