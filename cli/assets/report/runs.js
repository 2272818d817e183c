
// The table of runs, and that of all nodes.

const FIELD_COLUMNS_MAX = 12; // of parameters, and of results

const STANDING_COLUMN = {
    key: "state",
    name: "State",
    value: node => STANDINGS.indexOf(node.standing),
    cell: node => (isData(node) && !isOutdated(node) ? "" : standingBadge(node)),
};

const ID_COLUMN = {key: "id", name: "Node", class: "number dim", value: node => node.id};

const CREATED_COLUMN = {
    key: "created",
    name: "Created (UTC)",
    class: "dim",
    value: node => node.created,
    cell: node => timeText(node.created),
};

// A third tick takes the place of the first.
function toggleCompared(run) {
    const compared = comparedRuns();
    const others = compared.filter(other => other !== run);
    const changed = compared.includes(run) ? others : [...others, run];

    amend({compare: changed.slice(-2).map(other => other.id).join(",")});
}

function tickBox(run) {
    const onchange = () => toggleCompared(run);
    return html("input", {type: "checkbox", "aria-label": "Compare", onchange});
}

// If there are too many fields, those stay that vary and that most runs have.
function fieldColumns(fields, group) {
    const ranked = [...fields].sort((a, b) => b.varies - a.varies || b.count - a.count);
    const kept = new Set(ranked.slice(0, FIELD_COLUMNS_MAX));

    return fields.filter(field => kept.has(field))
        .map(field => ({...field, group, class: field.isNumeric ? "number" : ""}));
}

// The columns depend on the step alone, so that they stay in place during a search.
const runColumns = remembered(someRuns => {
    const parameters = surveyFields(someRuns, parametersOf);
    const results = surveyFields(someRuns, resultsOf);
    const fields = [...fieldColumns(parameters, "Parameters"), ...fieldColumns(results, "Results")];

    const columns = [
        {key: "tick", class: "tick", cell: tickBox},
        {key: "name", name: "Run", value: run => run.name, cell: run => nodeAnchor(run)},
        STANDING_COLUMN,
        ...fields,
        {
            key: "duration",
            name: "Took",
            class: "number dim",
            value: run => run.duration ?? undefined,
            cell: run => durationText(run.duration ?? 0),
        },
        CREATED_COLUMN,
        ID_COLUMN,
    ];
    return {columns, omitted: parameters.length + results.length - fields.length};
});

function runsPanel() {
    const {columns, omitted} = runColumns(runsOfChosenStep());
    const rows = narrow(runsOfChosenStep());

    rows.sort((a, b) => (a.standing === "superseded") - (b.standing === "superseded") ||
                        a.step.index - b.step.index);

    const remark = omitted > 0 && `The details of the runs have ${count(omitted, "more field")}.`;
    return nodeTable(rows, columns, "run", remark);
}

const NODE_COLUMNS = [
    ID_COLUMN,
    {key: "name", name: "Name", value: node => node.name, cell: node => nodeAnchor(node)},
    STANDING_COLUMN,
    {key: "what", name: "What", value: node => node.summary},
    {
        key: "creator",
        name: "Made by",
        value: node => node.creator?.name,
        cell: node => node.creator && nodeAnchor(node.creator),
    },
    CREATED_COLUMN,
];

// All nodes, or else the runs of the chosen step and what they made.
function nodesOfChosenStep() {
    const step = chosenStep();
    return step ? data.nodes.filter(node => (node.creator ?? node).step === step) : data.nodes;
}

function nodesPanel() {
    return nodeTable(narrow(nodesOfChosenStep()), NODE_COLUMNS, "node");
}
