"""Every public declaration is documented, and the API reference shows what its comment says."""

import re
import shutil

import pytest
from harness import SOURCE

HEADERS = sorted(SOURCE.glob("*/include/prov/*.h"))
LABELS = ["Ownership", "Errors", "Threads", "Since"]

# A function, with the documentation comment that stands directly above it, if one does.
FUNCTION = re.compile(
    r"(?P<comment>^/\*\*(?:(?!\*/).)*\*/\n)?^PROV_API[^;(]*?(?P<name>\w+)\(", re.M | re.S
)

DOCUMENTED = """\
/**
 * Do something.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API void prov_example(void);
"""


def badly_documented(text):
    """The functions whose comments lack a summary, or one of the four lines in its place."""
    names = []
    for function in FUNCTION.finditer(text):
        comment = function["comment"] or ""
        labels = re.findall(rf"^ \* ({'|'.join(LABELS)}): +\S", comment, re.M)
        has_summary = re.match(r"/\*\*\n \* (?!Ownership:)[A-Z]", comment)
        has_release = re.search(r"Since: +\d+\.\d+\n \*/", comment)
        if labels != LABELS or not has_summary or not has_release:
            names.append(function["name"])
    return names


def test_every_header_opens_with_what_it_is_for():
    for header in HEADERS:
        assert re.match(r"/\*\*\n \* @file\n \* \w", header.read_text()), header.name


def test_every_function_has_a_summary_and_the_four_lines():
    text = "".join(header.read_text() for header in HEADERS)
    assert len(FUNCTION.findall(text)) > 200
    assert badly_documented(text) == []


@pytest.mark.parametrize("line", [*LABELS, "Do something"])
def test_a_missing_line_is_caught(line):
    damaged = re.sub(rf".*{line}.*\n", "", DOCUMENTED)
    assert badly_documented(DOCUMENTED) == []
    assert badly_documented(DOCUMENTED + damaged) == ["prov_example"]


def test_a_function_cannot_share_the_comment_of_another():
    assert badly_documented(DOCUMENTED + "PROV_API void prov_next(void);\n") == ["prov_next"]


@pytest.fixture
def generate(prov, need):
    """Generates the reference into html/, from a copy of the headers that a test may change."""
    need("doxygen")
    for folder in [*SOURCE.glob("*/include"), SOURCE / "docs/api"]:
        shutil.copytree(folder, prov.dir / folder.relative_to(SOURCE))
    return lambda status: prov.run(["sh", "docs/api/generate.sh", "html"], status=status)


def test_the_reference_labels_the_four_lines_of_every_function(prov, generate):
    generate(status=0)
    for header in HEADERS:
        page = prov.read(f"html/{header.stem}_8h.html")
        shown = re.findall(rf"<dt>({'|'.join(LABELS)}) *</dt>", page)
        assert shown == LABELS * len(FUNCTION.findall(header.read_text())), header.name


def test_the_reference_refuses_each_kind_of_undocumented_declaration(prov, generate):
    declarations = {
        "prov_bare_function": "PROV_API int prov_bare_function(void);",
        "prov_bare_fn": "typedef int prov_bare_fn(void);",
        "PROV_BARE_MACRO": "#define PROV_BARE_MACRO 1",
        "prov_bare_struct": "typedef struct prov_bare_struct { int a; } prov_bare_struct;",
        "bare_field": "/** Text. */\ntypedef struct prov_a {\nint bare_field;\n} prov_a;",
        "prov_bare_enum": "typedef enum prov_bare_enum { PROV_B /**< Text. */ } prov_bare_enum;",
    }
    header = "core/include/prov/text.h"
    prov.write(header, prov.read(header) + "\n".join(declarations.values()) + "\n")
    prov.write("core/include/prov/bare.h", "PROV_API int prov_in_a_bare_header(void);\n")

    complaints = generate(status=1).stderr
    assert [name for name in [*declarations, "in_a_bare_header"] if name not in complaints] == []


def test_the_reference_refuses_an_undocumented_enum_constant(prov, generate):
    header = "core/include/prov/text.h"
    enum = "/** Text. */\nenum {\n    PROV_FINE = 1, /**< Text. */\n    PROV_BARE = 2\n};\n"
    prov.write(header, prov.read(header) + enum)

    complaints = generate(status=1).stderr
    assert "PROV_BARE" in complaints and "PROV_FINE" not in complaints
