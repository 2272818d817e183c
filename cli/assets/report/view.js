
// What the reader has chosen to see. It is kept in the page's address, so that any view can be
// linked to and the browser's Back button works.

// Every member is a string, which is empty if nothing is chosen.
const OPENING_VIEW = {
    tab: "runs",
    step: "",     // an index into `steps`
    standing: "",
    search: "",
    sort: "",     // the key of a column, after "-" for falling order
    page: "",
    node: "",     // the id of the node in the details
    arrow: "",    // or else an index into `arrows`
    compare: "",  // up to two ids, with a comma between them
    same: "",     // "yes" if the comparison also lists what agrees
    x: "",        // the keys of the plot's fields
    y: "",
    colour: "",
};

// A change of one of these leads back to the first page.
const LISTING_KEYS = ["tab", "step", "standing", "search", "sort"];

let view = viewOfAddress();

// A bare number, as in "#12", is the id of a node.
function viewOfAddress() {
    const address = location.hash.slice(1);
    const given = new URLSearchParams(/^\d+$/.test(address) ? `node=${address}` : address);
    const members = Object.keys(OPENING_VIEW)
        .map(key => [key, given.get(key) ?? OPENING_VIEW[key]]);
    return Object.fromEntries(members);
}

function addressOf(someView) {
    const members = Object.entries(someView).filter(([key, value]) => value !== OPENING_VIEW[key]);
    return "#" + new URLSearchParams(members);
}

function changedView(changes) {
    const changed = {...view};

    if (LISTING_KEYS.some(key => key in changes))
        changed.page = "";
    for (const [key, value] of Object.entries(changes))
        changed[key] = String(value);
    return changed;
}

function show(newView) {
    view = newView;
    dispatchEvent(new Event("viewchange"));
}

function go(changes) {
    show(changedView(changes));
    location.hash = addressOf(view);
}

// Likewise, but without a new entry in the browser's history.
function amend(changes) {
    show(changedView(changes));
    location.replace(addressOf(view));
}

// The attributes of an anchor that changes the view.
function leadsTo(changes) {
    return {
        href: addressOf(changedView(changes)),
        onclick(event) {
            if (event.ctrlKey || event.metaKey || event.shiftKey)
                return;
            event.preventDefault();
            go(changes);
        },
    };
}

function leadsToNode(node) {
    return {...leadsTo({node: node.id, arrow: ""}), "data-node": node.id};
}

function nodeAnchor(node, text = node.name) {
    return html("a", {...leadsToNode(node), class: "clip", title: text}, text);
}

function standingBadge(node) {
    const text = node.status.replace(/^finished, /, "");
    return badge(node.standing, text || node.standing);
}

// ---- What the view selects ----

function itemAt(array, index) {
    return /^\d+$/.test(index) ? array[index] : undefined;
}

function chosenStep() {
    return itemAt(steps, view.step);
}

function chosenArrow() {
    return itemAt(arrows, view.arrow);
}

function chosenNode() {
    return nodes.get(Number(view.node));
}

function comparedRuns() {
    const named = view.compare.split(",").map(id => nodes.get(Number(id)));
    return named.filter(node => node && isRun(node)).slice(0, 2);
}

function runsOfChosenStep() {
    return chosenStep()?.runs ?? runs;
}

// Those nodes that have the chosen standing, and that the search finds.
function narrow(someNodes) {
    const standing = someNodes.filter(node => !view.standing || node.standing === view.standing);
    return search(standing, view.search);
}
