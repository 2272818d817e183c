
// Two runs side by side.
//
// An aspect of a run is a map from a name to an item. An item is a plain value, or a file.

const COMPARED_ROWS_MAX = 200; // under one heading
const DIGEST_SHOWN = 12;

// These attributes are compared under other headings, or say nothing about the work.
const ATTRIBUTES_SHOWN_ELSEWHERE = new Set([
    "arguments", "outputs", "params", "process_state", "sealed",
]);

// A field's source is named only where two fields need it to be told apart.
function fieldsAspect(fields) {
    const namesakes = groupBy(fields.values(), field => field.name);
    const isUnique = field => namesakes.get(field.name).length === 1;
    const titleOf = field => (isUnique(field) ? field.name : fieldTitle(field));

    return new Map([...fields.values()].map(field => [titleOf(field), field.value]));
}

function runAspect(run) {
    return new Map([
        [isCommand(run) ? "command" : "process", commandOf(run)],
        ["took", durationText(run.duration ?? 0)],
        ["computer", run.computer?.name],
        ["by", run.user],
    ]);
}

function attributesAspect(run) {
    const aspect = new Map();

    eachScalar(attributesOf(run), Infinity, (path, value) => {
        if (!ATTRIBUTES_SHOWN_ELSEWHERE.has(path[0]))
            aspect.set(path.join("."), value);
    });
    return aspect;
}

// A file goes by its family where it can, so that e/1.log of one run meets e/2.log of the other.
function portsAspect(run, ports) {
    const aspect = new Map();

    for (const [family, members] of groupBy(ports, port => portFamily(run, port))) {
        for (const port of members) {
            const {node} = port;
            const name = members.length === 1 ? family : portName(run, port);

            if (node.files.length === 0 || node.more_files)
                aspect.set(name, {name: node.summary, digest: node.hash, node});
            for (const file of filesOf(node))
                aspect.set(node.type === "data.file" ? name : `${name}/${file.entry}`, file);
        }
    }
    return aspect;
}

// Such as libraries. This is null if the report lacks the run's trace.
function traceAspect(run) {
    const paths = run.trace && valueOf(run.trace)?.paths;
    if (!paths)
        return null;
    return new Map(Object.entries(paths).filter(([path]) => /^(\/|~|\.\.\/)/.test(path)));
}

const ASPECTS = [
    ["Parameters", run => fieldsAspect(parametersOf(run))],
    ["Results", run => fieldsAspect(resultsOf(run))],
    ["Run", runAspect],
    ["Inputs", run => portsAspect(run, run.inputs)],
    ["Outputs", run => portsAspect(run, run.outputs)],
    ["Programs and settings", attributesAspect],
    ["Seen to use outside the project", traceAspect],
];

function isFile(item) {
    return item?.node !== undefined;
}

function agree(a, b) {
    return isFile(a) && isFile(b) ? a.digest === b.digest : a === b;
}

function itemCell(item, remark) {
    if (item === undefined)
        return html("td", {class: "dim"}, "none");
    if (!isFile(item))
        return html("td", {}, html("span", {}, String(item)), remark && html("small", {}, remark));

    return html("td", {},
        nodeAnchor(item.node, item.name),
        html("small", {}, item.digest?.slice(0, DIGEST_SHOWN)),
        item.figure && enlargeable(item));
}

// Such as "+0.05 (+1.4%)", if both are numbers.
function changeBetween(a, b) {
    if (typeof a !== "number" || typeof b !== "number" || a === b)
        return null;

    const signed = (number, digits) => (number > 0 ? "+" : "") + Number(number.toPrecision(digits));
    const share = a === 0 ? "" : ` (${signed(100 * (b - a) / Math.abs(a), 2)}%)`;
    return signed(b - a, 6) + share;
}

// A file has its own name, unless the other run has it under another.
function rowTitle(name, a, b) {
    return isFile(a) && a.node.type === "data.file" && a.name === b.name ? a.name : name;
}

function comparedRows({name, a, b, differs}) {
    // Where only differences are listed, none needs to stand out.
    const row = html("tr", {class: differs && view.same !== "" && "differs"},
        html("th", {scope: "row"}, rowTitle(name, a ?? b, b ?? a)), itemCell(a), itemCell(b, changeBetween(a, b)));

    if (!differs || a?.text === undefined || b?.text === undefined)
        return row;

    const lines = html("td", {colspan: 2}, diffElement(a.text, b.text));
    return [row, html("tr", {}, html("th", {}), lines)];
}

function comparedSection(heading, first, second) {
    if (!first || !second)
        return null;

    const pairs = [...new Set([...first.keys(), ...second.keys()])].map(name => {
        const a = first.get(name);
        const b = second.get(name);
        return {name, a, b, differs: !agree(a, b)};
    });

    const listed = pairs.filter(({a, differs}) => differs || (view.same && a !== undefined));
    const omitted = listed.length - COMPARED_ROWS_MAX;
    if (listed.length === 0)
        return null;

    return html("tbody", {},
        html("tr", {}, html("th", {colspan: 3}, heading)),
        listed.slice(0, COMPARED_ROWS_MAX).map(comparedRows),
        omitted > 0 &&
            html("tr", {}, html("td", {colspan: 3, class: "dim"}, `and ${omitted} more`)));
}

function comparePanel() {
    const compared = comparedRuns();
    if (compared.length < 2)
        return emptyNote("Tick two runs in the table to compare them.");

    const showSame = html("input", {
        id: "same",
        type: "checkbox",
        checked: Boolean(view.same),
        onchange: ({target}) => amend({same: target.checked ? "yes" : ""}),
    });
    const headings = html("tr", {},
        html("th", {}, html("label", {}, showSame, " Show what agrees")),
        compared.map(run =>
            html("th", {}, nodeAnchor(run), html("small", {}, run.id), standingBadge(run))));

    const sections = ASPECTS.map(([heading, aspectOf]) =>
        comparedSection(heading, ...compared.map(aspectOf)));
    const table = html("table", {class: "comparison"}, html("thead", {}, headings), sections);
    return html("div", {class: "scroll"}, table,
        sections.every(isNothing) && emptyNote("The report holds nothing in which they differ."));
}
