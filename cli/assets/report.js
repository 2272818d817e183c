// The script of the page that `prov report` writes. It fills report.html with a search, a graph,
// the details of the chosen node and a plot.
//
// All that comes from the store goes into the page as text nodes, never as markup.
"use strict";

const data = JSON.parse(byId("data").textContent);
const nodes = new Map(data.nodes.map(node => [node.id, node]));

// The text of the files that the report includes, by digest.
const contents = new Map(data.nodes.flatMap(node => Object.entries(node.contents)));

// The node that the graph and the details are about.
let chosen;

// ---- Elements ----

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

function byId(id) {
    return document.getElementById(id);
}

function fill(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes))
        element.setAttribute(name, value);
    element.append(...children);
    return element;
}

function html(tag, attributes, ...children) {
    return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
    return fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

// ---- Nodes ----

function isProcess(node) {
    return node.kind !== "data";
}

function titleOf(node) {
    return node.label || node.summary;
}

// Following this address chooses the node.
function addressOf(node) {
    return "#" + node.id;
}

function anchorTo(node) {
    return html("a", {href: addressOf(node)}, `${node.id} ${titleOf(node)}`);
}

// Gives each node its `incoming` and `outgoing` links, as far as the other end is in the report.
function connectNodes() {
    for (const node of data.nodes) {
        node.incoming = [];
        node.outgoing = [];
    }
    for (const node of data.nodes) {
        for (const [sourceId, type, label] of node.links) {
            const source = nodes.get(sourceId);
            if (!source)
                continue;
            node.incoming.push({node: source, type, label});
            source.outgoing.push({node, type, label});
        }
    }
}

// ---- Search ----

const RESULTS_MAX = 200;

function searchTextOf(node) {
    if (node.searchText === undefined) {
        const fileNames = node.files.map(([name]) => name);
        const fields = [
            node.id, node.uuid, node.hash, node.type, node.process_type, node.label,
            node.description, node.summary, node.status, node.attributes,
            JSON.stringify(node.extras), ...fileNames,
        ];
        node.searchText = fields.join(" ").toLowerCase();
    }
    return node.searchText;
}

function findNodes(words) {
    if (words.length === 0)
        return data.nodes.filter(isProcess);
    return data.nodes.filter(node => words.every(word => searchTextOf(node).includes(word)));
}

function resultItem(node) {
    const anchor = anchorTo(node);
    anchor.className = node.kind;
    if (node === chosen)
        anchor.setAttribute("aria-current", "true");
    return html("li", {}, anchor);
}

function showResults() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(word => word !== "");
    const found = findNodes(words);

    let summary = `${found.length} ${words.length > 0 ? "found" : "processes"}`;
    if (found.length > RESULTS_MAX)
        summary += `; the newest ${RESULTS_MAX} are shown`;

    byId("found").textContent = summary;
    byId("results").replaceChildren(...found.slice(-RESULTS_MAX).map(resultItem));
}

// ---- The graph around the chosen node ----

const GRAPH_DEPTH = 2; // rows above the chosen node, and rows below it
const ROW_MAX = 5;
const TITLE_MAX = 19; // characters in a box

// In the units of the drawing.
const GRAPH_WIDTH = 760;
const FIRST_ROW_Y = 28;
const ROW_SPACING = 76;
const COLUMN_SPACING = 150;
const BOX_WIDTH = 140;
const BOX_HEIGHT = 40;

// Whether a link is one of a workflow's, and no part of the way that the data took.
function isLogical(link) {
    return link.type !== "input_calc" && link.type !== "create";
}

// The row of nodes that are linked to `row` on one side, and how many more did not fit. Logical
// links are followed only from the chosen node, and come after the others.
function nextRow(row, side, seen) {
    const links = row.nodes.flatMap(node => node[side]).filter(link => !seen.has(link.node));
    const dataLinks = links.filter(link => !isLogical(link));
    const logicalLinks = row.nodes.includes(chosen) ? links.filter(isLogical) : [];
    const followed = dataLinks.concat(logicalLinks);

    const linked = [...new Set(followed.map(link => link.node))];
    const shown = linked.slice(0, ROW_MAX);
    return {nodes: shown, omitted: linked.length - shown.length};
}

// The rows on the "incoming" or "outgoing" side of `start`, nearest first.
function rowsBeside(start, side, seen) {
    const rows = [];
    let row = start;

    while (rows.length < GRAPH_DEPTH) {
        row = nextRow(row, side, seen);
        if (row.nodes.length === 0)
            break;
        for (const node of row.nodes)
            seen.add(node);
        rows.push(row);
    }
    return rows;
}

// The rows of the graph, from top to bottom.
function graphRows() {
    const middle = {nodes: [chosen], omitted: 0};
    const seen = new Set([chosen]);
    const above = rowsBeside(middle, "incoming", seen);
    const below = rowsBeside(middle, "outgoing", seen);
    return [...above.reverse(), middle, ...below];
}

function rowY(index) {
    return FIRST_ROW_Y + index * ROW_SPACING;
}

// Maps each node to the centre of its box. Each row is centred.
function placeNodes(rows) {
    const places = new Map();

    for (const [rowIndex, row] of rows.entries()) {
        const middleColumn = (row.nodes.length - 1) / 2;
        for (const [column, node] of row.nodes.entries()) {
            const x = GRAPH_WIDTH / 2 + (column - middleColumn) * COLUMN_SPACING;
            places.set(node, {x, y: rowY(rowIndex)});
        }
    }
    return places;
}

// A curve from the bottom of one box to the top of another.
function drawLink(link, from, to) {
    const middleY = (from.y + to.y) / 2;
    const start = `${from.x} ${from.y + BOX_HEIGHT / 2}`;
    const end = `${to.x} ${to.y - BOX_HEIGHT / 2}`;
    const curve = `M${start}C${from.x} ${middleY} ${to.x} ${middleY} ${end}`;

    return svg("path", {d: curve, class: isLogical(link) ? "logical" : ""},
               svg("title", {}, `${link.type} ${link.label}`));
}

function boxClasses(node) {
    const classes = [node.kind];
    if (node.cached_from)
        classes.push("clone");
    if (!node.valid_cache)
        classes.push("invalid");
    if (node === chosen)
        classes.push("chosen");
    return classes.join(" ");
}

function shorten(text, length) {
    if (text.length <= length)
        return text;
    return text.slice(0, length - 1) + "\u2026";
}

function drawNode(node, {x, y}) {
    const box = svg("rect", {
        x: x - BOX_WIDTH / 2,
        y: y - BOX_HEIGHT / 2,
        width: BOX_WIDTH,
        height: BOX_HEIGHT,
        rx: isProcess(node) ? 3 : BOX_HEIGHT / 2,
        class: boxClasses(node),
    });
    const tooltip = svg("title", {}, titleOf(node));
    const title = svg("text", {x, y: y - 3}, shorten(titleOf(node), TITLE_MAX));
    const status = svg("text", {x, y: y + 12, "font-size": 10}, `${node.id} ${node.status}`);

    return svg("a", {href: addressOf(node)}, tooltip, box, title, status);
}

// A note under the right end of a row.
function drawOmitted(row, rowIndex) {
    return svg("text", {x: GRAPH_WIDTH - 40, y: rowY(rowIndex) + 34}, `and ${row.omitted} more`);
}

function drawGraph() {
    const rows = graphRows();
    const places = placeNodes(rows);
    const shapes = [];

    // The links come first, so that the boxes cover them.
    for (const [node, place] of places) {
        for (const link of node.incoming) {
            if (places.has(link.node))
                shapes.push(drawLink(link, places.get(link.node), place));
        }
    }
    for (const [rowIndex, row] of rows.entries()) {
        if (row.omitted > 0)
            shapes.push(drawOmitted(row, rowIndex));
    }
    for (const [node, place] of places)
        shapes.push(drawNode(node, place));

    byId("graph").setAttribute("viewBox", `0 0 ${GRAPH_WIDTH} ${rows.length * ROW_SPACING}`);
    byId("graph").replaceChildren(...shapes);
}

// ---- The details of the chosen node ----

const LINKS_MAX = 200;

// The pieces of JSON that matter to its layout. The first three stay on one line.
const JSON_TOKEN = new RegExp([
    /"(?:[^"\\]|\\.)*"/, // a string
    /\[[^[\]{}"]*\]/,    // an array without strings or containers
    /\{\}/,              // an empty object
    /[[\]{}]/,           // any other bracket or brace
    /, ?/,               // a comma
].map(pattern => pattern.source).join("|"), "g");

// Indents JSON without parsing it, so that each number keeps its digits.
function indentJson(json) {
    let depth = 0;
    const newLine = () => "\n" + "  ".repeat(depth);

    return json.replace(JSON_TOKEN, token => {
        if (token === "{" || token === "[") {
            depth += 1;
            return token + newLine();
        }
        if (token === "}" || token === "]") {
            depth -= 1;
            return newLine() + token;
        }
        if (token.startsWith(","))
            return "," + newLine();
        return token;
    });
}

// The source of a clone: an anchor if it is in the report, and else its UUID.
function sourceOf(node) {
    if (!node.cached_from)
        return null;

    const source = data.nodes.find(other => other.uuid === node.cached_from);
    return source ? anchorTo(source) : node.cached_from;
}

function factsTable(node) {
    const facts = {
        "what": node.summary,
        "type": node.process_type ?? node.type,
        "status": node.valid_cache ? node.status : "invalid",
        "description": node.description,
        "made": node.created,
        "by": node.user,
        "computer": node.computer?.name,
        "cached from": sourceOf(node),
        "uuid": node.uuid,
        "hash": node.hash,
    };

    const table = html("table", {});
    for (const [name, value] of Object.entries(facts)) {
        if (value)
            table.append(html("tr", {}, html("th", {}, name), html("td", {}, value)));
    }
    return table;
}

// Each kind of section is an array of elements, which is empty if there is nothing to show.

function linksSection(heading, links) {
    if (links.length === 0)
        return [];

    const list = html("ul", {});
    for (const link of links.slice(0, LINKS_MAX))
        list.append(html("li", {}, html("small", {}, link.label), " ", anchorTo(link.node)));
    if (links.length > LINKS_MAX)
        list.append(`and ${links.length - LINKS_MAX} more`);
    return [html("h3", {}, heading), list];
}

function filesSection(files) {
    if (files.length === 0)
        return [];

    const items = files.map(([name, size, digest]) => {
        const summary = html("summary", {}, `${name} (${size} bytes)`);
        const text = contents.get(digest) ?? `not included; its digest is ${digest}`;
        return html("details", {}, summary, html("pre", {}, text));
    });
    return [html("h3", {}, "Files"), ...items];
}

function jsonSection(heading, json) {
    if (json === "{}")
        return [];
    return [html("h3", {}, heading), html("pre", {}, indentJson(json))];
}

function showDetails(node) {
    byId("details").replaceChildren(
        html("h2", {}, `${node.id} ${titleOf(node)}`),
        factsTable(node),
        ...linksSection("From", node.incoming),
        ...linksSection("To", node.outgoing),
        ...filesSection(node.files),
        ...jsonSection("Attributes", node.attributes),
        ...jsonSection("Extras", JSON.stringify(node.extras)),
    );
}

// Chooses the node that the page's address names; or else the newest process, or the newest node.
function chooseNode() {
    const named = nodes.get(Number(location.hash.slice(1)));
    chosen = named ?? data.nodes.findLast(isProcess) ?? data.nodes.at(-1);

    if (chosen) {
        drawGraph();
        showDetails(chosen);
    }
    showResults();
}

// ---- The numbers of a calculation, by names such as "params.a" and "out.energy" ----

const FIELDS_MAX = 60; // numbers taken from one value, and values taken from one side

// The value of a data node. That of a file is its text as JSON, or null.
function parseValue(node) {
    const attributes = JSON.parse(node.attributes);
    if (node.type !== "data.file")
        return attributes.value ?? attributes.list ?? attributes;

    try {
        const [, , digest] = node.files[0];
        return JSON.parse(contents.get(digest));
    } catch {
        return null;
    }
}

// Adds the numbers in `value` to a map, until that has `limit` entries.
function collectNumbers(numbers, name, value, limit) {
    if (typeof value === "number")
        numbers.set(name, value);
    if (value === null || typeof value !== "object")
        return;

    for (const [key, item] of Object.entries(value)) {
        if (numbers.size >= limit)
            return;
        collectNumbers(numbers, `${name}.${key}`, item, limit);
    }
}

function collectLinkedNumbers(numbers, prefix, links) {
    const dataLinks = links.filter(link => !isProcess(link.node));

    for (const {node, label} of dataLinks.slice(0, FIELDS_MAX)) {
        node.value ??= parseValue(node);
        collectNumbers(numbers, `${prefix}.${label}`, node.value, numbers.size + FIELDS_MAX);
    }
}

function numbersOf(calculation) {
    if (!calculation.numbers) {
        const numbers = new Map();
        collectNumbers(numbers, "params", JSON.parse(calculation.attributes).params, FIELDS_MAX);
        collectLinkedNumbers(numbers, "in", calculation.incoming);
        collectLinkedNumbers(numbers, "out", calculation.outgoing);
        collectNumbers(numbers, "duration", calculation.duration, Infinity);
        calculation.numbers = numbers;
    }
    return calculation.numbers;
}

// ---- The plot of one family: the calculations that have the same process type ----

// In the units of the drawing.
const PLOT_LEFT = 80;
const PLOT_RIGHT = 750;
const PLOT_TOP = 10;
const PLOT_BOTTOM = 250;
const X_LABELS_Y = 268;
const Y_LABELS_X = 40;

const AXIS_MARGIN = 0.04; // the share of an axis that is left free at each end
const AXIS_STEPS_MAX = 6;
const MANY_POINTS = 500; // more than these are drawn smaller

const families = groupFamilies();

function groupFamilies() {
    const byType = new Map();

    for (const node of data.nodes) {
        if (node.kind !== "calculation")
            continue;
        if (!byType.has(node.process_type))
            byType.set(node.process_type, []);
        byType.get(node.process_type).push(node);
    }
    return byType;
}

// The largest family comes first; of two that are as large, the one that began later.
function compareFamilies(firstType, secondType) {
    const first = families.get(firstType);
    const second = families.get(secondType);

    if (first.length !== second.length)
        return second.length - first.length;
    return second[0].id - first[0].id;
}

function chosenFamily() {
    return families.get(byId("family").value);
}

// The names of the numbers that vary within a family; of all its numbers if fewer than two do.
function namesToPlot(family) {
    const valuesByName = new Map();

    for (const calculation of family) {
        for (const [name, value] of numbersOf(calculation)) {
            if (!valuesByName.has(name))
                valuesByName.set(name, new Set());
            valuesByName.get(name).add(value);
        }
    }

    const names = [...valuesByName.keys()];
    const varying = names.filter(name => valuesByName.get(name).size > 1);
    return varying.length > 1 ? varying : names;
}

// Round values between `low` and `high`, which are 1, 2 or 5 times a power of ten apart.
function ticksBetween(low, high, span) {
    const unit = 10 ** Math.floor(Math.log10(span / 2));
    const factor = [1, 2, 5, 10].find(candidate => span / (unit * candidate) <= AXIS_STEPS_MAX);
    const step = unit * factor;
    const first = Math.ceil(low / step);
    const count = Math.floor(high / step) - first + 1;

    // Twelve digits drop the noise of the multiplication, as in 0.30000000000000004.
    return Array.from({length: count}, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

// An axis for `values`. Its place() maps them to coordinates between `from` and `to`.
function makeAxis(values, from, to) {
    const low = values.reduce((a, b) => Math.min(a, b));
    const high = values.reduce((a, b) => Math.max(a, b));

    // Values that are all equal still need a scale.
    const span = high - low || Math.abs(low) || 1;

    function place(value) {
        const share = AXIS_MARGIN + (1 - 2 * AXIS_MARGIN) * (value - low) / span;
        return from + (to - from) * share;
    }
    return {ticks: ticksBetween(low, high, span), place};
}

function chosenPoints() {
    const xName = byId("x").value;
    const yName = byId("y").value;
    const points = [];

    for (const node of chosenFamily()) {
        const numbers = numbersOf(node);
        if (numbers.has(xName) && numbers.has(yName))
            points.push({node, x: numbers.get(xName), y: numbers.get(yName)});
    }
    return points;
}

function drawAxes(plot, xAxis, yAxis) {
    plot.append(svg("path", {d: `M${PLOT_LEFT} ${PLOT_TOP}V${PLOT_BOTTOM}H${PLOT_RIGHT}`}));
    for (const tick of xAxis.ticks)
        plot.append(svg("text", {x: xAxis.place(tick), y: X_LABELS_Y}, tick));
    for (const tick of yAxis.ticks)
        plot.append(svg("text", {x: Y_LABELS_X, y: yAxis.place(tick) + 4}, tick));
}

function drawPlot() {
    const plot = byId("plot");
    const points = chosenPoints();

    plot.replaceChildren();
    if (points.length === 0)
        return;

    const xAxis = makeAxis(points.map(point => point.x), PLOT_LEFT, PLOT_RIGHT);
    const yAxis = makeAxis(points.map(point => point.y), PLOT_BOTTOM, PLOT_TOP);
    drawAxes(plot, xAxis, yAxis);

    const radius = points.length > MANY_POINTS ? 2 : 4;
    for (const {node, x, y} of points) {
        const tooltip = svg("title", {}, `${titleOf(node)}: ${x}, ${y}`);
        const dot = svg("circle", {
            cx: xAxis.place(x),
            cy: yAxis.place(y),
            r: radius,
            class: node.valid_cache ? "" : "invalid",
        });
        plot.append(svg("a", {href: addressOf(node)}, tooltip, dot));
    }
}

function setChoices(select, names) {
    select.replaceChildren(...names.map(name => html("option", {value: name}, name)));
}

function chooseFamily() {
    const names = namesToPlot(chosenFamily());

    setChoices(byId("x"), names);
    setChoices(byId("y"), names);
    byId("y").value = names.find(name => name.startsWith("out.")) ?? names.at(-1);
    drawPlot();
}

// ---- The start ----

function start() {
    connectNodes();

    document.title = data.title;
    byId("title").textContent = data.title;
    byId("counts").textContent = `${data.nodes.length} nodes`;

    byId("search").addEventListener("input", showResults);
    byId("family").addEventListener("change", chooseFamily);
    byId("x").addEventListener("change", drawPlot);
    byId("y").addEventListener("change", drawPlot);
    addEventListener("hashchange", chooseNode);
    chooseNode();

    byId("plotting").hidden = families.size === 0;
    if (families.size > 0) {
        setChoices(byId("family"), [...families.keys()].sort(compareFamilies));
        chooseFamily();
    }
}

start();
