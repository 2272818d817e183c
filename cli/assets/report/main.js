
// The frame of the page, and keeping each part in step with the view.

const FILTER_KEYS = ["step", "standing", "search"];

// `keys` are the members of the view on which a tab's panel depends.
const TABS = [
    {
        key: "runs",
        name: "Runs",
        panel: runsPanel,
        keys: [...FILTER_KEYS, "sort", "page"],
        count: () => narrow(runsOfChosenStep()).length,
    },
    {
        key: "figures",
        name: "Figures",
        panel: figuresPanel,
        keys: [...FILTER_KEYS, "page"],
        count: () => chosenFigures().length,
    },
    {key: "plot", name: "Plot", panel: plotPanel, keys: [...FILTER_KEYS, "x", "y", "colour"]},
    {
        key: "compare",
        name: "Compare",
        panel: comparePanel,
        keys: ["compare", "same"],
        count: () => comparedRuns().length || null,
    },
    {
        key: "nodes",
        name: "All nodes",
        panel: nodesPanel,
        keys: [...FILTER_KEYS, "sort", "page"],
        count: () => narrow(nodesOfChosenStep()).length,
    },
];

// The view that the page shows now.
let shownView = {};

function chosenTab() {
    const tab = TABS.find(({key}) => key === view.tab) ?? TABS[0];
    return tab.key === "runs" && runs.length === 0 ? TABS.at(-1) : tab;
}

function showTabs() {
    setChildren(byId("tabs"), TABS.map(tab => {
        const number = tab.count?.();
        const attributes = {...leadsTo({tab: tab.key}), id: `tab-${tab.key}`};
        const anchor = html("a", attributes, tab.name,
            !isNothing(number) && html("small", {}, NUMBER_FORMAT.format(number)));

        markCurrent(anchor, tab === chosenTab());
        return anchor;
    }));
}

// These are both the key to the colours, and a filter.
function showStandings() {
    const counts = new Map(tally(runsOfChosenStep()));
    const listed = STANDINGS.filter(standing => counts.has(standing) || standing === view.standing);

    setChildren(byId("standings"), listed.map(standing => {
        const isChosen = standing === view.standing;
        const attributes = {
            ...leadsTo({standing: isChosen ? "" : standing}),
            id: `only-${standing}`,
            class: `badge ${standing}`,
        };
        const anchor = html("a", attributes, tallyText(standing, counts.get(standing) ?? 0));

        markCurrent(anchor, isChosen);
        return anchor;
    }));
}

function showPanel() {
    const panel = byId("panel");
    const scrollLeft = panel.querySelector(".scroll")?.scrollLeft ?? 0;

    setChildren(panel, chosenTab().panel());
    panel.querySelector(".scroll")?.scrollTo(scrollLeft, 0);
}

// Only the parts that change are made anew, so that the others keep their scrolling.
function update() {
    const changed = keys => keys.some(key => view[key] !== shownView[key]);
    const focused = document.activeElement?.id;
    const hadDetails = !byId("details").hidden;

    if (changed(["node", "arrow"]))
        showDetails();
    refitOverview();
    if (changed(["step", "arrow"]))
        markOverview();

    if (changed(["tab", "compare", ...FILTER_KEYS])) {
        showTabs();
        showStandings();
        byId("step").value = chosenStep()?.index ?? "";
        byId("search").value = view.search;
    }

    const plotIsResized = view.tab === "plot" && hadDetails === byId("details").hidden;
    if (changed(["tab", ...chosenTab().keys]) || plotIsResized)
        showPanel();
    markRows();

    if (focused)
        byId(focused)?.focus({preventScroll: true});
    shownView = view;
}

// The time that the work took. A clone's duration is that of its source.
function totalsText() {
    const computed = runs.filter(run => run.kind === "calculation" && !run.cached_from);
    const seconds = sum(computed.map(run => run.duration ?? 0));
    const totals = [count(steps.length, "step"), count(runs.length, "run")];

    if (seconds > 0)
        totals.push(`${durationText(seconds)} of computing`);
    return totals.join(" \u00b7 ");
}

function listen() {
    byId("search").oninput = ({target}) => amend({search: target.value});
    byId("step").onchange = ({target}) => chooseStep(itemAt(steps, target.value));
    byId("enlarged").onclick = () => byId("enlarged").close();

    addEventListener("viewchange", update);
    addEventListener("hashchange", () => show(viewOfAddress()));
    addEventListener("resize", () => {
        refitOverview();
        if (view.tab === "plot")
            showPanel();
    });
    addEventListener("keydown", ({key}) => {
        if (key === "Escape" && !byId("details").hidden && !byId("enlarged").open)
            go({node: "", arrow: ""});
    });
}

function start() {
    document.title = harmless(data.title);
    setChildren(byId("title"), data.title);
    setChildren(byId("totals"), totalsText());

    const stepChoices = steps.map(step => [step.index, step.name]);
    setChildren(byId("step"), options([["", "All steps"], ...stepChoices]));

    drawOverview();
    listen();
    update();
}

start();
