"""Reports in a real browser, and drawings through real Graphviz."""

import html
import re

from browser import Browser
from harness import wait_until

MARKUP = '</script><img src=x onerror="document.title=\'run\'"> &lt; \\N "];'


def heading(page):
    return page.texts("#details h2")[0]


def test_search_select_follow_and_plot(prov, need):
    need("chromium")
    for x in (1, 2, 3):
        prov(
            "run",
            "-l",
            f"point {x} {MARKUP}",
            "--param",
            f"x={x}",
            "--",
            "expr",
            "{{x}}",
            "*",
            "{{x}}",
        )
    prov("report", "--title", MARKUP)
    page = Browser(prov, prov.dir / "report.html")
    page.click("#search")
    page.send("Input.insertText", text="point expr 2 *")
    node = prov.json("query", "params.x = 2", "-s", "id,hash,label,out.stdout.id")[0]
    assert f"{node['id']} {node['label']}" in page.texts("#results a")
    page.send("Input.insertText", text=f" {node['hash']}")
    assert len(page.texts("#results a")) == 1
    page.click("#results a")
    wait_until(lambda: heading(page) == f"{node['id']} {node['label']}")
    assert node["hash"] in page.texts("#details td")
    page.click(f'#graph a[href="#{node["out.stdout.id"]}"]')
    wait_until(lambda: heading(page).startswith(f"{node['out.stdout.id']} "))
    assert "4\n" in page.texts("#details pre")
    assert [text.rsplit(": ", 1)[1] for text in page.texts("#plot title")] == [
        "1, 1",
        "2, 4",
        "3, 9",
    ]
    assert (page.evaluate("document.title"), page.texts("img"), page.errors) == (MARKUP, [], [])


def test_ten_thousand_nodes_keep_the_page_small(prov, need, build):
    need("chromium")
    prov.run([build.program("chain"), 10_000])
    prov("report")
    page = Browser(prov, prov.dir / "report.html")
    assert (
        len(page.texts("#results a")),
        len(page.texts("#graph a")),
        len(page.texts("#plot circle")),
    ) == (200, 4, 5000)
    page.click("#search")
    page.send("Input.insertText", text=prov.json("show", 77)["uuid"])
    page.click("#results a")
    wait_until(lambda: heading(page).startswith("77 "))
    assert page.errors == []


def test_markup_stays_text_in_a_drawing(prov, need):
    need("dot")
    label = '<b>&lt; \\N"];'
    prov("run", "-l", label, "--", "echo")
    for suffix, start in [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]:
        prov("graph", "last", "-o", f"g.{suffix}")
        assert (prov.dir / f"g.{suffix}").read_bytes().startswith(start)
    assert label in map(html.unescape, re.findall(r">([^<]*)</text>", prov.read("g.svg")))
