"use strict";
// All that comes from the store goes into the page as text nodes, never as markup.
const RESULTS_MAX = 200, ROW_MAX = 5, LINKS_MAX = 200, FIELDS_MAX = 60;
const data = JSON.parse(document.getElementById("data").textContent);
const nodes = new Map(data.nodes.map(node => [node.id, node]));
const contents = new Map(data.nodes.flatMap(node => Object.entries(node.contents)));
const $ = id => document.getElementById(id);
let chosen;

function make(tag, attributes = {}, ...children) {
    const element = tag.startsWith("svg:") ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
                                           : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes))
        element.setAttribute(name, value);
    element.append(...children);
    return element;
}

const title = node => node.label || node.summary;
const clip = (text, length) => text.length > length ? text.slice(0, length - 1) + "\u2026" : text;
const linkTo = node => make("a", {href: "#" + node.id}, `${node.id} ${title(node)}`);

for (const node of data.nodes)
    Object.assign(node, {incoming: [], outgoing: []});
for (const node of data.nodes)
    for (const [id, type, label] of node.links.filter(([id]) => nodes.has(id))) {
        node.incoming.push({node: nodes.get(id), type, label});
        nodes.get(id).outgoing.push({node, type, label});
    }

// ---- Search ----

function search() {
    const words = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = data.nodes.filter(node => {
        node.text ??= [node.id, node.uuid, node.hash, node.type, node.process_type, node.label, node.description, node.summary,
                       node.status, node.attributes, JSON.stringify(node.extras), ...node.files.map(file => file[0])].join(" ").toLowerCase();
        return words.length ? words.every(word => node.text.includes(word)) : node.kind !== "data";
    });
    $("found").textContent = `${found.length} ${words.length ? "found" : "processes"}` +
                             (found.length > RESULTS_MAX ? `; the newest ${RESULTS_MAX} are shown` : "");
    $("results").replaceChildren(...found.slice(-RESULTS_MAX).map(node => {
        const link = linkTo(node);
        link.className = node.kind;
        if (node === chosen)
            link.setAttribute("aria-current", "true");
        return make("li", {}, link);
    }));
}

// ---- The graph: two links each way, with the data's own path before that of workflows ----

const isLogical = link => !["input_calc", "create"].includes(link.type);

function layers() {
    const rows = [[chosen]], seen = new Set([chosen]);
    for (const side of ["incoming", "outgoing"])
        for (let depth = 0, row = [chosen]; depth < 2; depth++) {
            const links = row.flatMap(node => node[side]).filter(link => !seen.has(link.node) && (depth === 0 || !isLogical(link)));
            const all = [...new Set(links.sort((a, b) => isLogical(a) - isLogical(b)).map(link => link.node))];
            row = Object.assign(all.slice(0, ROW_MAX), {more: all.length - ROW_MAX});
            row.forEach(node => seen.add(node));
            if (row.length)
                side === "incoming" ? rows.unshift(row) : rows.push(row);
        }
    return rows;
}

function drawGraph() {
    const rows = layers(), places = new Map(), shapes = [], edges = [];
    rows.forEach((row, y) => {
        row.forEach((node, x) => places.set(node, [380 + (x - (row.length - 1) / 2) * 150, 28 + y * 76]));
        if (row.more > 0)
            shapes.push(make("svg:text", {x: 720, y: 62 + y * 76}, `and ${row.more} more`));
    });
    for (const [node, [x, y]] of places) {
        for (const link of node.incoming.filter(link => places.has(link.node))) {
            const [u, v] = places.get(link.node), middle = (v + y) / 2;
            edges.push(make("svg:path", {d: `M${u} ${v + 20}C${u} ${middle} ${x} ${middle} ${x} ${y - 20}`, class: isLogical(link) ? "logical" : ""},
                            make("svg:title", {}, `${link.type} ${link.label}`)));
        }
        const marks = [node.kind, node.cached_from && "clone", !node.valid_cache && "invalid", node === chosen && "chosen"];
        shapes.push(make("svg:a", {href: "#" + node.id}, make("svg:title", {}, title(node)),
            make("svg:rect", {x: x - 70, y: y - 20, width: 140, height: 40, rx: node.kind === "data" ? 20 : 3, class: marks.filter(Boolean).join(" ")}),
            make("svg:text", {x, y: y - 3}, clip(title(node), 19)),
            make("svg:text", {x, y: y + 12, "font-size": 10}, `${node.id} ${node.status}`)));
    }
    $("graph").setAttribute("viewBox", `0 0 760 ${rows.length * 76}`);
    $("graph").replaceChildren(...edges, ...shapes);
}

// ---- Details ----

// Indents JSON as text, so that each number keeps its digits.
function indent(json) {
    let depth = 0;
    return json.replace(/"(?:[^"\\]|\\.)*"|\[[^[\]{}"]*\]|\{\}|[[\]{}]|, ?/g, token => {
        if (token === "{" || token === "[")
            return token + "\n" + "  ".repeat(++depth);
        if (token === "}" || token === "]")
            return "\n" + "  ".repeat(--depth) + token;
        return token[0] === "," ? ",\n" + "  ".repeat(depth) : token;
    });
}

function describe(node) {
    const section = (name, items) => items.length ? [make("h3", {}, name), ...items] : [];
    const links = list => list.length ? [make("ul", {}, ...list.slice(0, LINKS_MAX).map(link => make("li", {}, make("small", {}, link.label), " ", linkTo(link.node))),
                                              list.length > LINKS_MAX ? `and ${list.length - LINKS_MAX} more` : "")] : [];
    const json = text => text === "{}" ? [] : [make("pre", {}, indent(text))];
    const original = node.cached_from && data.nodes.find(other => other.uuid === node.cached_from);
    const facts = {what: node.summary, type: node.process_type ?? node.type, status: node.valid_cache ? node.status : "invalid",
                   description: node.description, made: node.created, by: node.user, computer: node.computer?.name,
                   "cached from": original ? linkTo(original) : node.cached_from, uuid: node.uuid, hash: node.hash};
    $("details").replaceChildren(
        make("h2", {}, `${node.id} ${title(node)}`),
        make("table", {}, ...Object.entries(facts).filter(([, value]) => value).map(([name, value]) => make("tr", {}, make("th", {}, name), make("td", {}, value)))),
        ...section("From", links(node.incoming)), ...section("To", links(node.outgoing)),
        ...section("Files", node.files.map(([name, size, digest]) => make("details", {}, make("summary", {}, `${name} (${size} bytes)`),
                                                                         make("pre", {}, contents.get(digest) ?? `not included; its digest is ${digest}`)))),
        ...section("Attributes", json(node.attributes)), ...section("Extras", json(JSON.stringify(node.extras))));
}

function choose() {
    chosen = nodes.get(Number(location.hash.slice(1))) ?? data.nodes.findLast(node => node.kind !== "data") ?? data.nodes.at(-1);
    if (chosen) {
        drawGraph();
        describe(chosen);
    }
    search();
}

// ---- The plot: the numbers of the processes of one type ----

function valueOf(node) {
    const attributes = JSON.parse(node.attributes);
    try {
        return node.type === "data.file" ? JSON.parse(contents.get(node.files[0][2])) : attributes.value ?? attributes.list ?? attributes;
    } catch {
        return null;
    }
}

function gather(numbers, name, value, limit) {
    if (typeof value === "number")
        numbers.set(name, value);
    for (const [key, item] of value && typeof value === "object" ? Object.entries(value) : [])
        if (numbers.size < limit)
            gather(numbers, `${name}.${key}`, item, limit);
}

function numbersOf(node) {
    if (!node.numbers) {
        node.numbers = new Map();
        gather(node.numbers, "params", JSON.parse(node.attributes).params, FIELDS_MAX);
        for (const [side, links] of [["in", node.incoming], ["out", node.outgoing]])
            for (const link of links.filter(link => link.node.kind === "data").slice(0, FIELDS_MAX))
                gather(node.numbers, `${side}.${link.label}`, link.node.value ??= valueOf(link.node), node.numbers.size + FIELDS_MAX);
        gather(node.numbers, "duration", node.duration, Infinity);
    }
    return node.numbers;
}

const families = new Map();
for (const node of data.nodes.filter(node => node.kind === "calculation"))
    families.get(node.process_type)?.push(node) ?? families.set(node.process_type, [node]);
const offer = (select, names) => select.replaceChildren(...names.map(name => make("option", {value: name}, name)));

function chooseFamily() {
    const values = new Map();
    for (const node of families.get($("family").value))
        for (const [name, value] of numbersOf(node))
            values.get(name)?.add(value) ?? values.set(name, new Set([value]));
    const varying = [...values.keys()].filter(name => values.get(name).size > 1), names = varying.length > 1 ? varying : [...values.keys()];
    offer($("x"), names);
    offer($("y"), names);
    $("y").value = names.find(name => name.startsWith("out.")) ?? names.at(-1);
    drawPlot();
}

function axis(values, from, to) {
    const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
    const span = high - low || Math.abs(low) || 1, unit = 10 ** Math.floor(Math.log10(span / 2));
    const step = unit * [1, 2, 5, 10].find(factor => span / (unit * factor) <= 6), first = Math.ceil(low / step);
    const ticks = Array.from({length: Math.floor(high / step) - first + 1}, (_, i) => Number(((first + i) * step).toPrecision(12)));
    return {ticks, place: value => from + (to - from) * (0.04 + 0.92 * (value - low) / span)};
}

function drawPlot() {
    const points = families.get($("family").value).map(node => [node, numbersOf(node).get($("x").value), numbersOf(node).get($("y").value)])
                       .filter(([, x, y]) => x !== undefined && y !== undefined);
    $("plot").replaceChildren();
    if (!points.length)
        return;
    const across = axis(points.map(point => point[1]), 80, 750), up = axis(points.map(point => point[2]), 250, 10);
    $("plot").append(make("svg:path", {d: "M80 10V250H750"}),
        ...across.ticks.map(tick => make("svg:text", {x: across.place(tick), y: 268}, tick)),
        ...up.ticks.map(tick => make("svg:text", {x: 40, y: up.place(tick) + 4}, tick)));
    for (const [node, x, y] of points)
        $("plot").append(make("svg:a", {href: "#" + node.id}, make("svg:title", {}, `${title(node)}: ${x}, ${y}`),
                              make("svg:circle", {cx: across.place(x), cy: up.place(y), r: points.length > 500 ? 2 : 4, class: node.valid_cache ? "" : "invalid"})));
}

document.title = $("title").textContent = data.title;
$("counts").textContent = `${data.nodes.length} nodes`;
$("search").addEventListener("input", search);
$("family").addEventListener("change", chooseFamily);
$("x").addEventListener("change", drawPlot);
$("y").addEventListener("change", drawPlot);
addEventListener("hashchange", choose);
choose();
$("plotting").hidden = families.size === 0;
if (families.size) {
    offer($("family"), [...families.keys()].sort((a, b) => families.get(b).length - families.get(a).length || families.get(b)[0].id - families.get(a)[0].id));
    chooseFamily();
}
