"""Reports in a real browser, and drawings through real Graphviz."""

import base64
import html
import itertools
import json
import re
import struct
import zlib

import pytest
from browser import Browser
from harness import wait_until

MARKUP = '</script><img src=x onerror="document.title=\'run\'"> &lt; \\N "];'
REVERSING = "\u202e"

FIGURE = """<svg xmlns="http://www.w3.org/2000/svg" width="60" height="40" onload="top.ran = 1">
<script>top.ran = 1</script><image href="other.png"/><circle r="9"/></svg>"""

PIPELINE = {
    "steps": {
        "energy": {
            "each": {"metal": ["Cu", "Ni"], "a": [2, 10, 3]},
            "run": ["sh", "energy.sh", "{{metal}}", "{{a}}"],
            "out": "e/{{metal}}-{{a}}.json",
        },
        "fit": {"run": "cat e/*.json | wc -l > fit.txt", "in": "e/*.json", "out": "fit.txt"},
        "plot": {"run": "cp drawn f.svg", "in": ["fit.txt", "drawn"], "out": "f.svg"},
    }
}


def png(width):
    """One black row."""

    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, 1, 8, 0, 0, 0, 0)
    pixels = b"IDAT" + zlib.compress(bytes(width + 1), level=0)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(pixels) + chunk(b"IEND")


@pytest.fixture(scope="module")
def browser(new_module_project, need):
    need("chromium")
    return Browser(new_module_project())


@pytest.fixture
def page(browser):
    """The browser, which must meet no error and ask for nothing but the report."""
    yield browser
    assert browser.evaluate("window.ran") is None
    assert browser.errors == []
    assert [url for url in browser.requests if not url.startswith("data:")][1:] == []


@pytest.fixture(scope="module")
def study(new_module_project):
    """A sweep, a fit and a plot; then a failure and its invalid twin."""
    prov = new_module_project()
    prov.write("prov.json", json.dumps(PIPELINE))
    prov.write("energy.sh", 'echo "{\\"e\\": $(($2 * $2))}" > e/$1-$2.json')
    prov.write("drawn", FIGURE)
    prov("make")
    prov("run", "-l", "check 1", "--", "false", status=1)
    prov("run", "-l", "check 2", "--", "true")
    prov("invalidate", "last", "-m", "wrong units")
    prov("report")
    return prov


def id_of(prov, label):
    return prov.json("query", f"label = '{label}'")[-1]["id"]


def open_report(page, prov, *words, address=""):
    prov("report", *words)
    page.open(prov.dir / "report.html", address)


def column(page, name):
    position = page.evaluate(f"document.querySelector('[data-column={name}]').parentNode.cellIndex")
    return page.texts(f".grid td:nth-child({position + 1})")


def heading(page):
    return page.texts("#details h2")[0]


def picture_widths(page, selector):
    images = f"[...document.querySelectorAll('{selector} img')]"
    wait_until(lambda: page.evaluate(f"{images}.every(image => image.complete)"))
    return page.evaluate(f"{images}.map(image => image.naturalWidth)")


def arrows(page):
    return page.texts("#canvas .arrow title")


def assert_boxes_lie_apart(page):
    boxes = page.evaluate(
        "[...document.querySelectorAll('#canvas .box')].map(e => e.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) > 1
    for a, b in itertools.combinations(boxes, 2):
        beside = a["right"] < b["left"] or b["right"] < a["left"]
        assert beside or a["bottom"] < b["top"] or b["bottom"] < a["top"]


# ---- The overview ----


def test_it_opens_on_the_steps_with_sweeps_folded(page, study):
    page.open(study.dir / "report.html")
    assert page.texts(".step strong") == ["energy", "fit", "plot", "check"]
    assert page.texts(".step .tally") == [
        "6 finished",
        "1 finished",
        "1 finished",
        "1 failed1 invalid",
    ]
    assert page.texts("[data-step='0'] code") == ["sh energy.sh * *", "→ e/*-*.json"]
    assert page.texts(".inputs a") == ["energy.sh", "drawn"]
    assert arrows(page) == ["energy → fit: e/*-*.json", "fit → plot: fit.txt"]
    assert picture_widths(page, "#canvas") == [60]
    assert_boxes_lie_apart(page)

    colours = "[...document.querySelectorAll('#standings a')].map(e => getComputedStyle(e).color)"
    assert len(set(page.evaluate(colours))) == 3


def test_an_arrow_leads_to_its_files_and_on_to_their_runs(page, study):
    page.open(study.dir / "report.html")
    page.click("[data-arrow='1'] .head")
    assert (heading(page), page.texts("#details li")) == ("fit → plot", ["fit.txtto plot"])
    page.click("#details li a")
    assert (heading(page), page.texts("#details pre")[0]) == ("fit.txt", "6\n")
    page.click("#details li a")
    assert heading(page) == "fit"
    assert "e/Ni-10.json" in page.texts("#details li a")
    assert not re.search("out_|file_", page.evaluate("document.body.innerText"))

    page.evaluate("history.back()")
    wait_until(lambda: heading(page) == "fit.txt")


def test_steps_run_by_hand_go_by_their_scripts_and_may_form_a_cycle(page, prov):
    prov.write("relax.sh", "cat b$1 > a$2")
    prov.write("mix.sh", "cat a$1 > b$1")
    prov.write("b0", "seed")
    for turn in (1, 2):
        prov("run", "sh", "relax.sh", turn - 1, turn)
        prov("run", "--", "sh", "-c", f"sh mix.sh {turn}")
    open_report(page, prov)
    assert arrows(page) == ["sh relax.sh → sh mix.sh: a*", "sh mix.sh → sh relax.sh: b1"]
    assert_boxes_lie_apart(page)


def test_functions_have_their_inputs_as_parameters(page, prov, build):
    prov.run([build.program("cli_study"), "2", "3"])
    open_report(page, prov)
    assert "demo.sweep → demo.square: calls" in arrows(page)
    page.click("[data-step='1']")
    assert (column(page, "x"), column(page, "y")) == (["2", "3"], ["4", "9"])


def test_earlier_results_are_marked_or_left_out(page, prov):
    prov.write("drawn", FIGURE.replace("60", "WIDTH"))
    for width in (60, 70):
        prov.sh(f"prov run sed s/WIDTH/{width}/ drawn > f.svg")
    old, new = (node["id"] for node in prov.json("list"))

    open_report(page, prov, address="#tab=figures")
    assert picture_widths(page, "#canvas") == [70]
    assert picture_widths(page, ".gallery") == [70, 60]
    assert page.texts(".gallery .badge") == ["superseded"]
    page.click(".gallery a:last-child")
    assert (heading(page), page.texts(".warning")) == ("f.svg", [f"Superseded by run {new}."])
    page.click("#tab-runs")
    assert column(page, "Node") == [str(new), str(old)]
    assert column(page, "State") == ["finished", "superseded"]

    open_report(page, prov, "--current")
    assert column(page, "Node") == [str(new)]
    assert "superseded" not in prov("graph", "--current").stdout
    assert prov("graph", old).stdout.count("#eeeeee") == 3  # the run, its figure and its trace

    prov("invalidate", new, "-m", "wrong axis")
    open_report(page, prov)
    page.click("#canvas .picture")
    assert page.texts(".warning.invalid")[0].endswith(": wrong axis")


# ---- The table, the plot and the comparison ----


def test_the_table_sorts_and_filters(page, study):
    page.open(study.dir / "report.html")
    page.click("[data-column='e']")
    assert column(page, "e") == ["4", "4", "9", "9", "100", "100", "", "", "", ""]
    page.click("[data-column='e']")
    assert column(page, "a") == ["10", "10", "3", "3", "2", "2", "", "", "", ""]

    page.click("#only-invalid")
    page.click(".grid tbody a")
    assert column(page, "Run") == ["check 2"]
    assert page.texts(".warning")[0].endswith(": wrong units")

    page.click("[data-step='0']")
    page.type("#search", "metal=ni e > 5")
    assert column(page, "Run") == ["energy[metal=Ni,a=10]", "energy[metal=Ni,a=3]"]


def test_the_plot_draws_a_result_against_a_parameter(page, study):
    page.open(study.dir / "report.html")
    page.click("#tab-plot")
    assert page.texts(".legend span") == ["Cu", "Ni"]
    assert page.texts("#plot title")[:2] == [
        "energy[metal=Cu,a=2]: 2, 4",
        "energy[metal=Cu,a=10]: 10, 100",
    ]
    page.click("#plot g:last-child circle:last-child")
    assert heading(page) == "energy[metal=Ni,a=3]"


def test_two_runs_are_compared(page, prov):
    for seed, deck in [(2**63 - 2, "one\ntwo\nthree\n"), (2**63 - 1, "one\n2\nthree\nfour\n")]:
        prov.write("deck", deck)
        prov("run", "--param", f"seed={seed}", "--param", "t=1", "--", "grep", "-c", "", "deck")
    open_report(page, prov)
    page.click("tbody tr:first-child input")
    page.click("tbody tr:last-child input")
    page.click("#tab-compare")

    rows = page.texts(".comparison tr")
    assert f"seed{2**63 - 2}{2**63 - 1}" in rows
    assert "stdout34+1 (+33%)" in rows
    assert page.texts(".diff del, .diff ins")[:3] == ["- two", "+ 2", "+ four"]
    assert "t11" not in rows
    page.click("#same")
    assert "t11" in page.texts(".comparison tr")


def test_a_comparison_finds_a_changed_file_outside_the_project(page, prov):
    for text in ("old", "new"):
        (prov.home / "table").write_text(text)
        prov("run", "--", "sh", "-c", "read -r x < ~/table; true")
    first, second = (node["id"] for node in prov.json("list"))
    open_report(page, prov, address=f"#tab=compare&compare={first},{second}")
    assert page.texts(".comparison tbody th")[-1].endswith("/table")


# ---- Files, and users' text ----


def test_figures_keep_their_bytes_unless_files_are_left_out(page, prov):
    for width in (1, 2, 3):  # so that their sizes leave each remainder in base 64
        prov.write(f"in/{width}.PNG", png(width))
    prov("run", "-o", "out", "--", "cp", "-r", "in", "out")
    open_report(page, prov, address="#tab=figures&step=0")
    assert picture_widths(page, ".gallery") == [1, 2, 3]
    assert page.texts(".gallery strong") == ["out/1.PNG", "out/2.PNG", "out/3.PNG"]
    page.click(".gallery a:last-child")
    assert picture_widths(page, "#details") == [1, 2, 3]
    page.click("#details [title='out/3.PNG']")
    assert picture_widths(page, "dialog[open]") == [3]
    for width in (1, 2, 3):
        assert f'"{base64.b64encode(png(width)).decode()}"' in prov.read("report.html")

    open_report(page, prov, "--no-files", address="#tab=figures")
    assert page.texts("img") == []


def test_users_text_stays_text_and_in_order(page, prov):
    text = f"{MARKUP}{REVERSING}"
    shown = f"{MARKUP}\\u202e"
    prov.write(f"{REVERSING}<b>.txt", text)
    for value in (1, 2):
        words = ["-l", text, "--param", f"p={json.dumps({text: value})}"]
        prov("run", *words, "--", "cat", f"{REVERSING}<b>.txt")
    prov("annotate", "last", "-e", f"note={text}")
    prov("report", "--title", text)

    both = ",".join(str(node["id"]) for node in prov.json("list"))
    page.open(prov.dir / "report.html")
    for tab in ("runs", "plot", "compare", "nodes"):
        for node in prov.json("list", "--all"):
            page.evaluate(
                f"go({{tab: '{tab}', node: {node['id']}, compare: '{both}', same: 'yes'}})"
            )
            assert page.texts("img, b") == []
            parts = "[...document.querySelectorAll('header, main, aside')].map(e => e.outerHTML)"
            assert REVERSING not in "".join(page.evaluate(parts))
    assert page.evaluate("document.title") == shown
    assert shown in column(page, "Name")


def test_a_store_without_runs_lists_its_nodes(page, prov):
    prov("init")
    open_report(page, prov, address="#step=7&node=3&tab=plot&arrow=x&page=-1")
    assert page.texts(".empty") == ["There is no run to plot."]
    prov("add", "--value", "1.5")
    open_report(page, prov, address="#1")
    assert (column(page, "Name"), heading(page)) == (["float 1.5"], "float 1.5")


def test_ten_thousand_runs_keep_the_page_small(page, prov, build):
    prov.run([build.program("chain"), 20_000])
    open_report(page, prov)
    assert page.texts(".step small") == ["10,000 runs"]
    assert page.evaluate("document.querySelectorAll('*').length") < 2000

    page.click("[data-column='Node']")
    page.click("[data-column='Node']")
    page.click("#next")
    assert page.texts("#range") == ["101\u2013200 of 10,000 runs"]
    assert column(page, "Node")[0] == "19800"

    page.click("#tab-plot")
    assert page.evaluate("document.querySelectorAll('#plot circle').length") == 9999

    page.click("#tab-nodes")
    page.type("#search", prov.json("show", 77)["uuid"])
    assert column(page, "Node") == ["77"]


# ---- Drawings ----


def drawn_boxes(prov, *words):
    return re.findall(r'^  n\d+ \[label="([^"]*)"', prov("graph", *words).stdout, re.MULTILINE)


def test_a_drawing_folds_sweeps(study):
    fit = id_of(study, "fit")
    boxes = drawn_boxes(study, fit)
    assert {"energy\\n6 runs: 6 finished", "e/*-*.json\\n6 nodes"} <= set(boxes)

    drawing = study("graph", fit).stdout
    assert (len(boxes), drawing.count(" -> ")) == (6, 5)
    assert not re.search("out_|file_", drawing)

    names = [box.split("\\n")[0] for box in drawn_boxes(study, fit, "--no-fold")]
    assert {"energy[metal=Ni,a=10]", "e/Ni-10.json"} <= set(names)
    assert len(names) == 16


def test_a_loop_is_folded_and_a_chain_is_not(prov, new_project, build):
    prov.run([build.program("cli_study"), "2", "3", "-1", "4"])
    assert "demo.square\\n4 runs: 3 finished, 1 failed" in drawn_boxes(
        prov, "-w", "kind = workflow"
    )

    other = new_project()
    other.run([build.program("chain"), 8])
    assert len(drawn_boxes(other, "last")) == 9


def test_markup_stays_text_in_a_drawing(prov, need):
    need("dot")
    label = '<b>&lt; \\N"];'
    prov("run", "-l", f"{label}{REVERSING}", "--", "echo")
    for suffix, start in [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]:
        prov("graph", "last", "-o", f"g.{suffix}")
        assert (prov.dir / f"g.{suffix}").read_bytes().startswith(start)
    lines = re.findall(r">([^<]*)</text>", prov.read("g.svg"))
    assert label in [html.unescape(line).strip() for line in lines]


def test_a_box_shows_its_command_and_all_its_counts_clear_of_the_buttons(page, prov):
    line = "prov run sh a.sh < /dev/null"
    prov.sh(f"echo : 1 > a.sh; {line}; prov invalidate last; {line}; echo : 2 > a.sh")
    prov.sh(f"{line}; {line}; echo false > a.sh; {line} || true; prov report")
    page.open(prov.dir / "report.html")
    assert page.texts(".step code")[0] == "sh a.sh"
    assert len(page.texts(".tally span")) == 5

    def edge(selector, side):
        return page.evaluate(f"document.querySelector('{selector}').getBoundingClientRect().{side}")

    for side in ("right", "bottom"):
        assert edge(".tally", side) <= edge(".box.step", side)
    assert edge("#viewport", "bottom") <= edge("#zoom", "top")
