
// The gallery of figures, and showing one at full size.

const FIGURES_PER_PAGE = 24;

const allFigures = distinctFigures(data.nodes.filter(isData));

// A figure is found by its own name, and by the run that made it.
function chosenFigures() {
    if (allFigures.length === 0)
        return [];

    const step = chosenStep();
    const figures = step ? distinctFigures(madeBy(step.runs)) : allFigures;
    const found = new Set(narrow(figures.flatMap(({node}) => [node, node.creator ?? node])));
    return figures.filter(({node}) => found.has(node) || found.has(node.creator));
}

// A picture that fills the window when it is clicked.
function enlargeable(figure) {
    const onclick = () => setChildren(byId("enlarged"), picture(figure)).showModal();
    return html("button", {class: "enlarge", title: figure.name, onclick}, picture(figure));
}

function figureCard(figure) {
    const {node, name} = figure;

    return html("a", {...leadsToNode(node), class: "box"},
        picture(figure),
        html("div", {class: "caption"},
            html("strong", {class: "clip", title: name}, name),
            node.creator && html("span", {class: "dim clip"}, node.creator.name),
            isOutdated(node) && standingBadge(node)));
}

function figuresPanel() {
    const figures = chosenFigures();
    if (figures.length === 0)
        return emptyNote("There is no such figure in SVG, PNG, JPEG, GIF or WebP.");

    const {shown, pager} = paginate(figures, FIGURES_PER_PAGE, "figure");
    return [html("div", {class: "scroll gallery"}, shown.map(figureCard)), pager];
}
