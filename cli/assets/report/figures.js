
// The gallery of figures.

const FIGURES_PER_PAGE = 24;

const allFigures = distinctFigures(data.nodes.filter(isData));

// A figure is found by its own name, and by the run that made it.
function chosenFigures() {
    if (allFigures.length === 0)
        return [];

    const step = chosenStep();
    const figures = step ? distinctFigures(madeBy(step.runs)) : allFigures;
    return figures.filter(({node}) => narrow(node.creator ? [node, node.creator] : [node]).length > 0);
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
        return emptyNote("There is no such figure. A report shows SVG, PNG, JPEG, GIF and WebP files.");

    const {shown, pager} = paginate(figures, FIGURES_PER_PAGE, "figure");
    return [html("div", {class: "scroll gallery"}, shown.map(figureCard)), pager];
}
