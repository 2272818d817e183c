
// The details of the chosen node or arrow.

const LIST_MAX = 100;
const DETAIL_FIGURES_MAX = 12;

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

// ---- Sections, which are nothing if they would be empty ----

function factsSection(heading, facts) {
    const known = facts.filter(([, value]) => (value ?? "") !== "");
    const rows = known.map(([name, value]) => {
        const shown = value instanceof Node ? value : String(value);
        return html("tr", {}, html("th", {}, name), html("td", {}, shown));
    });
    return rows.length > 0 && [html("h3", {}, heading), html("table", {class: "facts"}, rows)];
}

// lineOf(item) gives the two parts of an item's line.
function listSection(heading, items, lineOf) {
    const lines = items.slice(0, LIST_MAX).map(item => {
        const [main, remark] = lineOf(item);
        return html("li", {}, main, html("small", {class: "clip"}, remark));
    });
    const more = items.length > LIST_MAX &&
        html("li", {class: "dim"}, `and ${items.length - LIST_MAX} more`);
    return items.length > 0 && [html("h3", {}, heading), html("ul", {}, lines, more)];
}

function runLine({node}) {
    return [nodeAnchor(node), standingBadge(node)];
}

function dataRemark(node) {
    if (isOutdated(node))
        return standingBadge(node);
    return node.type === "data.file" ? sizeText(filesOf(node)[0]?.size ?? 0) : node.summary;
}

function portsSection(heading, process, ports) {
    return listSection(heading, ports, port => {
        const {creator} = port.node;
        const isPassedOn = creator && creator !== process && !isOutdated(port.node);
        const remark = isPassedOn ? ["from ", nodeAnchor(creator)] : dataRemark(port.node);
        return [nodeAnchor(port.node, portName(process, port)), remark];
    });
}

function fileElement(file, isOpen) {
    const summary = html("summary", {}, html("span", {}, file.name), " ",
        file.digest && html("small", {}, sizeText(file.size)));

    let body;
    if (file.figure)
        body = enlargeable(file);
    else if (file.text !== undefined)
        body = html("pre", {}, file.text);
    else if (file.digest)
        body = html("pre", {class: "command dim"}, `Not included. Its digest is ${file.digest}.`);
    else
        body = html("pre", {class: "dim"}, "A link, or an empty folder.");
    return html("details", {open: isOpen}, summary, body);
}

function filesSection(node) {
    const files = filesOf(node);
    const isOnlyFile = isData(node) && files.length === 1;

    return files.length > 0 && [
        html("h3", {}, "Files"),
        files.map(file => fileElement(file, isOnlyFile || Boolean(file.figure))),
        node.more_files && html("p", {class: "dim"}, `and ${node.more_files} more`),
    ];
}

function jsonSection(heading, json, isOpen) {
    if (json === "{}")
        return null;

    const text = html("pre", {}, indentJson(json));
    return html("details", {open: isOpen}, html("summary", {}, heading), text);
}

// ---- A node ----

// An output may owe its standing to the run that made it.
function warnings(node) {
    const warn = (...parts) => html("p", {class: `warning ${node.standing}`}, parts);

    if (node.standing === "superseded") {
        const id = (node.creator ?? node).superseded_by;
        const successor = nodes.has(id) ? nodeAnchor(nodes.get(id), `run ${id}`) : "a later run";
        return warn("Superseded by ", successor, ".");
    }
    if (node.standing !== "invalid")
        return null;

    const invalidations = node.invalidations ?? node.creator?.invalidations ?? [];
    const inForce = invalidations.filter(invalidation => !invalidation.lifted);
    return inForce.map(({by, reason}) => warn(`Invalidated by ${by}`, reason && `: ${reason}`));
}

// The source of a clone: an anchor if it is in the report, and else its UUID.
function sourceOf(node) {
    const source = node.cached_from && data.nodes.find(other => other.uuid === node.cached_from);
    return source ? nodeAnchor(source, `node ${source.id}`) : node.cached_from;
}

function recordSection(node) {
    return factsSection("Record", [
        ["label", node.label === node.name ? null : node.label],
        ["description", node.description],
        ["type", node.process_type ?? node.type],
        ["created", `${timeText(node.created)} UTC`],
        ["by", node.user],
        ["computer", node.computer?.name],
        ["took", node.duration ? durationText(node.duration) : null],
        ["ran because", node.miss?.message],
        ["cached from", sourceOf(node)],
        ["called by", node.caller && nodeAnchor(node.caller)],
        ["seen to use", node.trace && nodeAnchor(node.trace)],
        ["uuid", html("code", {}, node.uuid)],
        ["hash", node.hash && html("code", {}, node.hash)],
    ]);
}

function processSections(node) {
    const figures = distinctFigures(madeBy([node])).slice(0, DETAIL_FIGURES_MAX);

    return [
        isCommand(node) && html("pre", {class: "command"}, commandOf(node)),
        figures.map(enlargeable),
        isRun(node) && factsSection("Parameters", [...fieldsAspect(parametersOf(node))]),
        isRun(node) && factsSection("Results", [...fieldsAspect(resultsOf(node))]),
        portsSection("Inputs", node, node.inputs),
        portsSection("Outputs", node, node.outputs),
        listSection("Called", node.callees, runLine),
        !isCommand(node) && filesSection(node), // a command's files are its inputs
    ];
}

function dataSections(node) {
    return [
        filesSection(node),
        node.type !== "data.file" && jsonSection("Attributes", node.attributes, true),
        listSection("Made by", node.creator ? [{node: node.creator}] : [], runLine),
        listSection("Used by", node.consumers, runLine),
    ];
}

function nodeDetails(node) {
    const hasAttributesAbove = isData(node) && node.type !== "data.file";

    return [
        html("h2", {}, node.name),
        html("p", {class: "dim"}, `${node.kind} ${node.id} `,
            (!isData(node) || isOutdated(node)) && standingBadge(node)),
        warnings(node),
        isData(node) ? dataSections(node) : processSections(node),
        recordSection(node),
        html("h3", {}),
        !hasAttributesAbove && jsonSection("Attributes", node.attributes, false),
        jsonSection("Extras", node.extras, true),
    ];
}

// ---- An arrow ----

function arrowDetails({from, to, isCall, passages}) {
    const stepAnchor = step =>
        html("a", leadsTo({step: step.index, arrow: "", tab: "runs"}), step.name);

    return [
        html("h2", {}, stepAnchor(from), " \u2192 ", stepAnchor(to)),
        listSection(isCall ? "Calls" : "What is passed on", passages,
            ({node, run}) => [nodeAnchor(node), ["to ", nodeAnchor(run)]]),
    ];
}

function showDetails() {
    const node = chosenNode();
    const arrow = chosenArrow();
    const details = byId("details");

    details.hidden = !node && !arrow;
    if (details.hidden)
        return;

    const closing = {...leadsTo({node: "", arrow: ""}), class: "close", "aria-label": "Close"};
    const content = node ? nodeDetails(node) : arrowDetails(arrow);
    setChildren(details, html("a", closing, "\u00d7"), content);
    details.scrollTop = 0;
}
