"""Reading prov.json and the tables of sweeps."""

import json
import re

import jsonschema
import numpy
import pytest
from harness import SOURCE


def points(prov):
    return [step["values"] for step in prov.json("make", "--list")]


@pytest.mark.parametrize(
    ("steps", "says"),
    [
        ('"a": {"run": "x" "in": []}', "prov.json:3:18: malformed JSON"),
        (
            '"a": {"run": "x", "inputs": []}',
            "prov.json:3:19: unknown key 'inputs'; did you mean 'in'?",
        ),
        ('"a": {"run": "x", "in": 3}', "3:19: 'in' must be a string or a list"),
        ('"a": {}', 'needs "run"'),
        (
            '"a": {"each": {"size": [1]}, "run": "x {{sise}}"}',
            "3:30: unknown placeholder {{sise}}; did you mean 'size'?",
        ),
        ('"a": {"run": "x", "needs": "frist"}', "there is no step 'frist'; did you mean 'first'?"),
        (
            '"a": {"run": "x", "in": "q", "out": "p"}, "b": {"run": ["x", "p"], "out": "q"}',
            "cycle: 'b' needs 'a' needs 'b'",
        ),
        (
            '"a": {"run": "x", "in": ["f", "dat*"]}',
            "3:19: the step 'a' takes 'dat*', which does not exist",
        ),
        ('"a": {"run": "x", "out": "f"}', "3:19: the steps 'first' and 'a' both make 'f'"),
        ('"a": {"run": "x", "out": ["f.x", "f/inner"]}', "both make 'f/inner'"),
        ('"a": {"run": "x", "each": {"i": [1, 2]}, "out": "o"}', "each value of the sweep"),
        ('"a": {"run": "x", "each": {"i": {"from": 1, "to": 1e12}}}', "limit of 100000 steps"),
        (
            '"a": {"run": "x", "each": {"i": {"from": 1, "to": 999}, "j": {"from": 1, "to": 999}}}',
            "limit of 100000",
        ),
        ('"a": {"run": "x", "each": {"i": {"from": 2, "to": 1}}}', "a range has"),
        ('"a": {"run": "x `y {{v}}`", "each": {"v": ["a b"]}}', "cannot be quoted"),
        ('"a": {"run": "x", "folder": ".."}', "outside the pipeline's folder"),
    ],
)
def test_a_mistake_is_placed_before_anything_runs(prov, steps, says):
    prov.write(
        "prov.json",
        '{ /* a { comment */ "steps": { // "a": 1\n"first": {"run": "touch f", "out": "f",},\n'
        + steps
        + "}}",
    )
    prov.fails("make", says=says)
    assert not (prov.dir / "f").exists()


def test_a_comment_may_follow_right_after_another(prov):
    prov.write("prov.json", '{/* a *//* b */// c\n"steps": {"s": {"run": "touch f", "out": "f"}}}')
    assert [step["name"] for step in prov.json("make", "--list")] == ["s"]


def test_a_wrong_name_on_the_command_line_gets_a_suggestion(prov, make):
    prov.fails("make", says="no prov.json")
    make.write({"energy": {"run": "true"}}, values={"cutoff": 1}, configurations={"quick": {}})
    for words, meant in [
        (["enrgy"], "energy"),
        (["-c", "quik"], "quick"),
        (["-s", "cutof=2"], "cutoff"),
    ]:
        prov.fails("make", *words, says=f"did you mean '{meant}'?")


def test_a_range_is_exact(prov, make):
    make.write(
        {
            "a": {
                "run": "x",
                "each": {
                    "x": {"from": 0.3, "to": -0.1, "step": -0.1},
                    "n": {"from": 4, "to": 5, "step": 2},
                },
            }
        }
    )
    assert points(prov) == [{"x": x, "n": "4"} for x in ("0.3", "0.2", "0.1", "0.0", "-0.1")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "table",
    [
        'a,b\n1.5,"x, ""é"""\n2,\n',
        '\r\na;b;\r\n1.5;x, "é";\r\n;;\r\n2;;',
        'sep=;\n a ; b\n1.5 ; "x, ""é""" \n\n2;',
        'a\tb\r1.5\tx, "é"\r2\t',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(prov, table, encoding):
    prov.write("prov.json", '{"steps":\r\n{"s": {"run": "x", "each": "t.csv"}}}'.encode(encoding))
    prov.write("t.csv", table.encode(encoding))
    assert points(prov) == [{"a": "1.5", "b": 'x, "é"'}, {"a": "2", "b": ""}]


@pytest.mark.parametrize(
    "table",
    [
        "# a study, of sorts\na,b\n3.55,1\n#3.6,2\n  # 3.65,3\n3.7,40\n",
        ",a,b\n0,3.55,1\n1,3.7,40\n",  # pandas
        "Unnamed: 0,a,b\n0,3.55,1\n1,3.7,40\n",
        '"","a","b"\n"1",3.55,1\n"2",3.7,40\n',  # R's write.csv
        '"a" "b"\n"1" 3.55 1\n"2" 3.7 40\n',  # R's write.table
        "# a b\n3.549999999999999822e+00 1.000000000000000000e+00\n3.700000000000000178e+00 4.000000000000000000e+01\n",
        "# a study\n# a, b\n3.55 1\n3.7 40\n",
        " a b\n0 3.55 1\n1 3.7 40\n",  # pandas, with spaces
        "a b\n3.549999999999999822e+00 1\n3.700000000000000178e+00 40\n",
        "# my study\na b\n3.55 1\n3.7 40\n",
        "#a,b\n3.55,1\n3.7,40",
        "   a     b \n3.55     1 \n3.7     40 ",
    ],
)
def test_the_tables_of_other_programs(prov, make, table):
    make.write({"s": {"run": "x", "each": "t.csv"}})
    prov.write("t.csv", table)
    assert points(prov) == [{"a": "3.55", "b": "1"}, {"a": "3.7", "b": "40"}]
    assert prov("make", "--list").stderr == ""


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ('"a"\n"1" 5\n"2" 6\n', ["5", "6"]),
        ('"a"\n"1"\t5\n"2"\t6\n', ["5", "6"]),
        (" a\n0 3.5\n1 3.6\n", ["3.5", "3.6"]),
        ("a\n4 4 4\n6 6 6\n", ["4 4 4", "6 6 6"]),
        ('a\n1.0\n""\n\n3.0\n', ["1.0", "", "3.0"]),
        ('"a" "b"\n"1" "N\\"i x" 1\n"2" "5\\"" 2\n', ['N"i x', '5"']),
        ('a,b\n"C:\\",1\n"x\\""y",2\n', ["C:\\", 'x\\"y']),
        ("# a n\nCu 1\nNi 2\n", ["Cu", "Ni"]),
        ("# metals\n\na\nCu\n", ["Cu"]),
    ],
)
def test_single_columns_quotes_and_words(prov, make, table, values):
    make.write({"s": {"run": "x", "each": "t.csv"}})
    prov.write("t.csv", table)
    assert [point["a"] for point in points(prov)] == values


def test_columns_without_names_are_numbered(prov, make):
    make.write({"s": {"run": "x", "each": "t.csv"}})
    numpy.savetxt(prov.dir / "t.csv", [[0.1, 2]])
    assert points(prov) == [{"column1": "0.1", "column2": "2"}]
    numpy.savetxt(prov.dir / "t.csv", [1e-7, -3])
    assert points(prov) == [{"column1": "1e-07"}, {"column1": "-3"}]


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("a,b\nÅ,eV\n1,2\n3,4\n", "t.csv:2: this row is a point with a='Å'"),
        ('a\n1\n""\n3\n', "t.csv:3: this row is a point with a=''"),
        ("a,b\n1,2\n3,4\n\n,6\n", "t.csv:5: this row is a point with a=''"),
        ('a,b\n"#f00",2\nCu,4\nTotal,6\n', "t.csv:4: this row is a point with a='Total'"),
    ],
)
def test_a_row_of_units_or_totals_gets_one_warning(prov, make, table, says):
    make.write({name: {"run": f"{name} {{{{a}}}}", "each": "t.csv"} for name in "st"})
    prov.write("t.csv", table)
    (warning,) = prov("make", "--list").stderr.splitlines()
    assert says in warning
    assert len(points(prov)) == 6


@pytest.mark.parametrize(
    ("table", "says"),
    [(b"a;b\n1,5;2", "t.csv:2: a comma in a number"), (b"a,b\n1", "no value for 'b'"), (b"a\n1,5", "no column is named for '5'"),
     (b"a\n1 5\n2 6", "number of its row"), (b"# el lat\nCu fcc\nFe bcc", "either the comment"), (b"# el\nCu\nNi", "either the comment"),
     (b" a b\n0  1\n1  2", "no value for 'b'"), (b" a\n0 \n1 2", "no value for 'a'"),
     (b"My sweep\na\n1", "cannot be named 'My sweep'"), (b'a\n"1', "never closed"), (b"a,a\n1,2", "two columns"), (b"a\n", "row of values"), (b"a\n\xe9", "t.csv:2: the encoding")],
)  # fmt: skip
def test_a_doubtful_table_is_refused(prov, make, table, says):
    make.write({"s": {"run": "x", "each": "t.csv"}})
    prov.write("t.csv", table)
    prov.fails("make", says=says)


@pytest.mark.unsanitized
def test_the_installed_schema_knows_the_same_keys(prefix):
    schema = json.loads((prefix / "share/prov/prov.schema.json").read_text())
    tables = re.findall(
        r"_keys\[\] = (.*?);", (SOURCE / "engine/src/pipeline/read/keys.c").read_text(), re.S
    )
    assert [re.findall(r'"(.+?)"', table) for table in tables] == [
        list(schema["properties"]),
        list(schema["$defs"]["step"]["properties"]),
    ]
    jsonschema.validate(
        json.loads((SOURCE / "docs/examples/copper/prov.json").read_text().split("\n", 1)[1]),
        schema,
    )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"steps": {"a": {"run": "x", "outs": []}}}, schema)
