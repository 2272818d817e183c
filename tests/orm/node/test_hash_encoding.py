"""A second implementation of node hashes, from docs/hashing.md alone, agrees with the library."""

import json
import os
import struct
from hashlib import blake2b


def encode(value):
    def head(tag, number):
        return tag + struct.pack(">Q", number)

    match value:
        case None | True | False:
            return {None: b"n", True: b"t", False: b"f"}[value]
        case int():
            return head(b"i", len(str(value))) + str(value).encode()
        case float():
            return b"d" + struct.pack(">d", value)
        case str():
            return head(b"s", len(raw(value))) + raw(value)
        case list():
            return head(b"a", len(value)) + b"".join(map(encode, value))
    members = [encode(key) + encode(value[key]) for key in sorted(value, key=raw)]
    return head(b"o", len(value)) + b"".join(members)


def raw(text):
    return text.encode(errors="surrogateescape")


def node_hash(node, process=None, **parts):
    objects = {"type": {"node": node, "process": process}}
    objects |= {"attributes": {}, "repository": {}, "inputs": {}}
    objects |= {"computer_uuid": None, "cache_version": None, "extra": None}
    return blake2b(encode([1, objects | parts]), digest_size=32).hexdigest()


def file_digest(data):
    if len(data) <= 65536:
        return blake2b(data, digest_size=32).hexdigest()
    pieces = [blake2b(data[at : at + 65536], digest_size=32) for at in range(0, len(data), 65536)]
    joined = b"".join(piece.digest() for piece in pieces)
    return blake2b(joined, digest_size=32, person=b"prov-file-tree-1").hexdigest()


def value_hash(value):
    kind = type(value).__name__
    attributes = value if kind == "dict" else {"list" if kind == "list" else "value": value}
    return node_hash(f"data.{kind}", attributes=attributes)


def test_the_library_gets_the_same_hashes(prov, build):
    values = [0, -(2**63), 1.0, -0.0, 1e20, 3.5615599999999996, True, False, "", "Å" * 2000, [], {}]
    values.append([1, 1.0, True, "1", None, [[]], -(10**30)])
    values.append({"z": 1, "Z": 2, "é": 3, "ab": {"🙂": 1, "\uffff": 2, "": 3}, "a": 2**64})

    files = {
        "a/b": b"",
        "a.b": b"x" * 65536,
        "a b": b"y" * 200000,
        "caf\udce9": b"1",
        "\uef80": b"",
    }
    repository = {name: f"file {file_digest(data)}" for name, data in files.items()}
    for name, data in files.items():
        prov.write(f"tree/{name}", data)
    prov.write("tree/run", b"true", executable=True)
    os.symlink("a/b", prov.dir / "tree/link")
    os.mkdir(prov.dir / "tree/a/empty")
    repository |= {"run": f"executable {file_digest(b'true')}"}
    repository |= {"link": "link a/b", "a/empty": "folder"}

    inputs = [*map(value_hash, values), node_hash("data.folder", repository=repository)]
    calculation = node_hash(
        "calculation.function",
        "sample",
        inputs={f"input_{number}": digest for number, digest in enumerate(inputs)},
        computer_uuid="0123abcd-0000-7000-8000-000000000000",
        cache_version={"calculation": 7},
    )
    printed = prov.run([build.program("print_hashes"), *map(json.dumps, values), "./tree"]).stdout
    assert printed.split() == [*inputs, calculation]
