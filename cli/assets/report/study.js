
// The study: its nodes as report/page.c wrote them, and the steps, arrows and figures that they
// make.

const data = JSON.parse(byId("data").textContent);
const nodes = new Map(data.nodes.map(node => [node.id, node]));

// In the order of study/standing.h.
const STANDINGS = ["finished", "cached", "unfinished", "failed", "superseded", "invalid"];

function isData(node) {
    return node.kind === "data";
}

function isCommand(node) {
    return node.type === "calculation.command";
}

// A make only calls the steps, so it is not a run of the study.
function isRun(node) {
    return !isData(node) && node.type !== "workflow.pipeline";
}

function isOutdated(node) {
    return node.standing === "superseded" || node.standing === "invalid";
}

// ---- Links ----

// Gives each node its `inputs`, `outputs`, `consumers` and `callees`, which are arrays of
// {node, label}, and any `creator`, `caller` or `trace`.
function connectNodes() {
    for (const node of data.nodes)
        Object.assign(node, {inputs: [], outputs: [], consumers: [], callees: []});

    for (const target of data.nodes) {
        for (const [sourceId, type, label] of target.links) {
            if (nodes.has(sourceId))
                connect(nodes.get(sourceId), type, label, target);
        }
    }
}

function connect(source, type, label, target) {
    if (type.startsWith("input")) {
        target.inputs.push({node: source, label});
        source.consumers.push({node: target, label});
    } else if (type.startsWith("call")) {
        target.caller = source;
        source.callees.push({node: target, label});
    } else if (isCommand(source) && label === "trace") {
        source.trace = target;
    } else {
        source.outputs.push({node: target, label});
    }
    if (type === "create")
        target.creator = source;
}

// What a process calls one of its inputs or outputs. The labels of a command or a make only spell
// the names of files badly.
function portName(process, {node, label}) {
    return isCommand(process) || !isRun(process) ? node.name : label;
}

// Likewise, but the same for all the runs of a sweep.
function portFamily(process, {node, label}) {
    return isCommand(process) ? node.family : label;
}

// The name that nodes share, or else that of their family.
function commonName(family) {
    const [first] = family;
    return family.every(node => node.name === first.name) ? first.name : first.family;
}

// ---- Files ----

// Each has a `name`, `size` and `digest`, and is the `entry` of a `node`. If the report includes
// its contents, it also has a `text` or a `figure`.
function filesOf(node) {
    return node.files.map(([entry, size, digest]) => {
        const content = data.contents[digest];
        return {
            node,
            entry,
            name: pathOf(node, entry),
            size,
            digest,
            text: typeof content === "string" ? content : undefined,
            figure: content?.base64 === undefined ? undefined : content,
        };
    });
}

function pathOf(node, entry) {
    if (node.type === "data.file")
        return node.name;
    return node.creator ? `${node.name}/${entry}` : entry;
}

// As an image, an SVG runs no script and loads nothing.
function picture(file) {
    const image = html("img", {alt: file.name});
    image.src = `data:${file.figure.type};base64,${file.figure.base64}`;
    return image;
}

function figuresOf(node) {
    return filesOf(node).filter(file => file.figure);
}

// The figures in some data nodes, each once: those that still hold first, and then the newest.
function distinctFigures(dataNodes) {
    const figures = dataNodes.flatMap(figuresOf);
    figures.sort((a, b) => isOutdated(a.node) - isOutdated(b.node) || b.node.id - a.node.id);

    const copies = groupBy(figures, figure => `${figure.digest} ${figure.name}`);
    return [...copies.values()].map(([first]) => first);
}

// ---- Steps ----

// The data that calculations made.
function madeBy(someRuns) {
    const calculations = someRuns.filter(run => run.kind === "calculation");
    return calculations.flatMap(run => run.outputs.map(output => output.node));
}

// Pairs of a standing and the number of runs that have it.
function tally(someRuns) {
    const groups = groupBy(someRuns, run => run.standing);
    const present = STANDINGS.filter(standing => groups.has(standing));
    return present.map(standing => [standing, groups.get(standing).length]);
}

function tallyText(standing, number) {
    return `${NUMBER_FORMAT.format(number)} ${standing}`;
}

// Also gives each run its `step`.
function findSteps() {
    const families = groupBy(runs, run => `${run.kind} ${run.family}`);

    return [...families.values()].map((members, index) => {
        const step = {index, name: members[0].family, runs: members};
        for (const run of members)
            run.step = step;
        return step;
    });
}

// An arrow joins two steps. Each of its `passages` has the `run` at its head, and the `node` that
// this run took, or that called it.
function findArrows() {
    const passages = [];

    for (const run of runs) {
        if (run.caller?.step)
            passages.push({from: run.caller.step, node: run.caller, run, isCall: true});
        if (run.kind !== "calculation")
            continue;
        for (const {node} of run.inputs) {
            if (node.creator)
                passages.push({from: node.creator.step, node, run, isCall: false});
        }
    }

    const groups = groupBy(passages, ({from, run}) => `${from.index} ${run.step.index}`);
    return [...groups.values()].map((group, index) => {
        const {from, run, isCall} = group[0];
        return {index, from, to: run.step, isCall, passages: group};
    });
}

connectNodes();

const runs = data.nodes.filter(isRun);
const steps = findSteps();
const arrows = findArrows();
