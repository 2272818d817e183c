
// The drawing of the whole study: a box for each step, with its first inputs before it and its
// figures after it.

const STEPS_DRAWN_MAX = 300;
const INPUT_LINES_MAX = 4;
const PICTURES_MAX = 2; // after one step

// In pixels, to suit style.css.
const STEP_SIZE = {width: 216, height: 100};
const PICTURE_SIZE = {width: 176, height: 132};
const COUNTS_IN_LINE = 2;
const TALLY_LINE_HEIGHT = 16;
const INPUTS_WIDTH = 164;
const INPUT_LINE_HEIGHT = 18;
const INPUTS_PADDING = 12;
const HEAD_LENGTH = 8;
const BACKWARD_OFFSET = 22; // keeps the two arrows of a cycle apart

const ZOOM_FACTOR = 1.25;
const READABLE_ZOOM = 0.55; // the drawing opens no smaller than this, and then scrolls

// The most that the drawing takes of the window's height. It takes the larger share if it would
// otherwise be too small to read.
const USUAL_SHARE = 0.44;
const LARGER_SHARE = 0.62;

const SCALAR_TYPES = new Set(["data.bool", "data.float", "data.int", "data.str"]);

// The boxes and edges of layout.js, each with its `element`. `zoom` is null until the reader zooms.
const drawing = {boxes: [], edges: [], size: null, zoom: null};

// ---- Boxes ----

// The names of the families among some nodes.
function familyNames(someNodes) {
    return [...groupBy(someNodes, node => node.family).values()].map(commonName);
}

// The worst standing among the runs, if we leave out those that others have replaced.
function stepStanding(counts) {
    const standings = counts.map(([standing]) => standing);
    return standings.findLast(standing => standing !== "superseded") ?? "superseded";
}

// The newest run's command, with a star for each word that varies among the runs of that form.
function stepCommand(step) {
    const lines = step.runs.filter(run => !isOutdated(run)).map(run => commandOf(run).split(" "));
    const newest = lines.at(-1) ?? commandOf(step.runs.at(-1)).split(" ");
    const alike = lines.filter(line => line.length === newest.length);

    return newest.map((word, i) => (alike.every(line => line[i] === word) ? word : "*")).join(" ");
}

function troubleFirst(counts) {
    const isTrouble = ([standing]) => standing === "failed" || standing === "invalid";
    return [...counts].sort((a, b) => isTrouble(b) - isTrouble(a));
}

function stepBox(step) {
    const counts = tally(step.runs);
    const command = stepCommand(step);
    const made = familyNames(madeBy(step.runs)).filter(name => name !== "stderr").join(", ");
    const what = command === step.name && !isCommand(step.runs[0]) ? step.runs[0].kind : command;

    const attributes = {
        href: addressOf({...OPENING_VIEW, step: step.index}),
        class: `box step ${stepStanding(counts)} ${step.runs.length > 1 ? "sweep" : ""}`,
        title: [step.name, what, made].join("\n"),
        "data-step": step.index,
        onclick(event) {
            event.preventDefault();
            chooseStep(step === chosenStep() ? undefined : step);
        },
    };
    const element = html("a", attributes,
        html("div", {class: "heading"},
            html("strong", {class: "clip"}, step.name),
            html("small", {}, count(step.runs.length, "run"))),
        html("code", {class: "clip"}, what),
        html("code", {class: "clip made"}, made ? `\u2192 ${made}` : "\u00a0"),
        html("div", {class: "bar"}, counts.map(([standing, number]) =>
            html("span", {class: standing, style: `flex: ${number}`}))),
        html("div", {class: "tally"}, troubleFirst(counts).map(([standing, number]) =>
            html("span", {class: standing}, tallyText(standing, number)))));

    const moreLines = Math.ceil(counts.length / COUNTS_IN_LINE) - 1;
    const height = STEP_SIZE.height + moreLines * TALLY_LINE_HEIGHT;
    return {...STEP_SIZE, height, step, element};
}

// A step with one run opens on its details. `step` is undefined for all steps.
function chooseStep(step) {
    const node = step?.runs.length === 1 ? step.runs[0].id : "";
    const tab = view.tab === "compare" ? "runs" : view.tab;
    go({step: step?.index ?? "", node, arrow: "", tab, standing: ""});
}

// The box of what a step takes and no run made, or null. Plain values are in the table instead.
function inputsBox(step) {
    const calculations = step.runs.filter(run => run.kind === "calculation");
    const inputs = calculations.flatMap(run => run.inputs)
        .filter(({node}) => !node.creator && !SCALAR_TYPES.has(node.type));
    if (inputs.length === 0)
        return null;

    const isNamed = ({node}) => node.type === "data.file" || isCommand(step.runs[0]);
    const families = groupBy(inputs, input => (isNamed(input) ? input.node.family : input.label));
    const lines = [...families.values()].map(family => {
        const newest = family.at(-1);
        const name = isNamed(newest) ? commonName(family.map(({node}) => node)) : newest.label;
        return {node: newest.node, name};
    });

    const shownCount = lines.length > INPUT_LINES_MAX ? INPUT_LINES_MAX - 1 : lines.length;
    const element = html("div", {class: "box inputs"},
        lines.slice(0, shownCount).map(({node, name}) => nodeAnchor(node, name)),
        shownCount < lines.length && html("span", {}, `and ${lines.length - shownCount} more`));

    const height = element.children.length * INPUT_LINE_HEIGHT + INPUTS_PADDING;
    return {width: INPUTS_WIDTH, height, element};
}

// The newest figure of each family that a step made.
function pictureBoxes(step) {
    const families = groupBy(distinctFigures(madeBy(step.runs)), figure => figure.node.family);

    return [...families.values()].slice(0, PICTURES_MAX).map(([figure]) => {
        const {node, name} = figure;
        const element = html("a", {...leadsToNode(node), class: "box picture"},
            picture(figure),
            html("div", {class: "clip"}, isOutdated(node) && standingBadge(node), " ", name));
        return {...PICTURE_SIZE, element};
    });
}

function gatherBoxesAndEdges() {
    const {boxes, edges} = drawing;
    const boxOfStep = new Map(steps.slice(0, STEPS_DRAWN_MAX).map(step => [step, stepBox(step)]));

    for (const [step, box] of boxOfStep) {
        const inputs = inputsBox(step);

        boxes.push(box);
        if (inputs) {
            boxes.push(inputs);
            edges.push({from: inputs, to: box});
        }
        for (const figure of pictureBoxes(step)) {
            boxes.push(figure);
            edges.push({from: box, to: figure});
        }
    }

    for (const arrow of arrows) {
        if (boxOfStep.has(arrow.from) && boxOfStep.has(arrow.to))
            edges.push({from: boxOfStep.get(arrow.from), to: boxOfStep.get(arrow.to), arrow});
    }
}

// ---- Arrows ----

// Each shape has the paths of a `shaft` and a `head`.

function loopShape(box) {
    const x = box.x + box.width - 28;
    const y = box.y - box.height / 2;
    const end = y - HEAD_LENGTH;

    return {
        shaft: `M${x} ${y}V${end}C${x} ${end - 11} ${x - 28} ${end - 11} ${x - 28} ${end}`,
        head: `M${x - 28} ${y}l-4 ${-HEAD_LENGTH}h8z`,
    };
}

function routeShape({route, isBackward}) {
    const offset = isBackward ? BACKWARD_OFFSET : 0;
    const last = route.at(-1);
    const start = {x: route[0].x + route[0].width, y: route[0].y + offset};
    let {x, y} = start;
    let shaft = `M${x} ${y}`;

    for (const place of route.slice(1)) {
        const endX = place.x - HEAD_LENGTH;
        const endY = place === last ? place.y + offset : place.y;
        const bend = (x + endX) / 2;

        shaft += `C${bend} ${y} ${bend} ${endY} ${endX} ${endY}`;
        x = place === last ? place.x : place.x + place.width;
        y = endY;
        shaft += `H${x}`;
    }

    if (isBackward)
        return {shaft, head: `M${start.x} ${start.y}l${HEAD_LENGTH} -4v8z`};
    return {shaft, head: `M${x} ${y}l${-HEAD_LENGTH} -4v8z`};
}

function arrowTitle(arrow) {
    const passed = familyNames(arrow.passages.map(({node}) => node));
    const what = arrow.isCall ? "calls" : passed.join(", ");
    return `${arrow.from.name} \u2192 ${arrow.to.name}: ${what}`;
}

function drawEdge(edge) {
    const {shaft, head} = edge.route ? routeShape(edge) : loopShape(edge.from);
    const paths = [svg("path", {class: "shaft", d: shaft}), svg("path", {class: "head", d: head})];
    const {arrow} = edge;

    if (!arrow)
        return svg("g", {class: "arrow"}, paths);

    const attributes = {
        ...leadsTo({arrow: arrow.index, node: ""}),
        class: arrow.isCall ? "arrow call" : "arrow",
        "data-arrow": arrow.index,
    };
    const reach = svg("path", {class: "reach", d: shaft});
    return svg("a", attributes, svg("title", {}, arrowTitle(arrow)), paths, reach);
}

// ---- The whole ----

// The edges that can be followed from a box: forward with "from" and "to", and else backward.
function edgesBeyond(start, near, far) {
    const edgesAt = groupBy(drawing.edges, edge => edge[near]);
    const reached = new Set([start]);

    for (const box of reached)
        edgesAt.get(box)?.forEach(edge => reached.add(edge[far]));
    return drawing.edges.filter(edge => reached.has(edge[near]));
}

// Lights the chosen arrow, or else all that leads to the chosen step and from it.
function markOverview() {
    const step = chosenStep();
    const chosen = step && drawing.boxes.find(box => box.step === step);
    const upstream = edgesBeyond(chosen, "to", "from");
    const downstream = edgesBeyond(chosen, "from", "to");
    const related = new Set([...upstream, ...downstream]);
    const relatedBoxes = new Set([chosen, ...[...related].flatMap(edge => [edge.from, edge.to])]);
    const arrow = chosenArrow();

    for (const edge of drawing.edges) {
        edge.element.classList.toggle("lit", arrow ? edge.arrow === arrow : related.has(edge));
        edge.element.classList.toggle("faded", Boolean(chosen) && !related.has(edge));
    }
    for (const box of drawing.boxes) {
        box.element.classList.toggle("faded", Boolean(chosen) && !relatedBoxes.has(box));
        markCurrent(box.element, box === chosen);
    }
    chosen?.element.scrollIntoView({block: "nearest", inline: "nearest"});
}

function isExpanded() {
    return document.body.classList.contains("expanded");
}

function roomDown() {
    if (isExpanded())
        return byId("overview").clientHeight - byId("zoom").offsetHeight - 1;

    const fitsUsually = drawing.size.height * READABLE_ZOOM <= innerHeight * USUAL_SHARE;
    return innerHeight * (fitsUsually ? USUAL_SHARE : LARGER_SHARE);
}

// A pixel is left over, so that rounding brings no scroll bar.
function fittingZoom() {
    const across = (byId("overview").clientWidth - 1) / drawing.size.width;
    const down = (roomDown() - 1) / drawing.size.height;
    return Math.min(1, across, down);
}

function currentZoom() {
    return drawing.zoom ?? Math.max(fittingZoom(), READABLE_ZOOM);
}

function setZoom(zoom) {
    drawing.zoom = zoom;
    byId("canvas").style.zoom = currentZoom();
    setPixels(byId("viewport"), {maxHeight: roomDown()});
}

function toggleExpanded() {
    document.body.classList.toggle("expanded");
    byId("expand").setAttribute("aria-pressed", isExpanded());
    drawing.zoom = null;
    dispatchEvent(new Event("resize"));
}

function panByDragging({buttons, movementX, movementY, pointerType}) {
    if (pointerType === "mouse" && buttons === 1)
        byId("viewport").scrollBy(-movementX, -movementY);
}

function sizeOf({width, height}) {
    return {width, height};
}

function setPixels(element, lengths) {
    for (const [property, length] of Object.entries(lengths))
        element.style[property] = `${length}px`;
}

function drawOverview() {
    byId("overview").hidden = steps.length === 0;
    if (steps.length === 0)
        return;

    gatherBoxesAndEdges();
    drawing.size = layOut(drawing.boxes, drawing.edges);

    for (const edge of drawing.edges)
        edge.element = drawEdge(edge);
    for (const box of drawing.boxes)
        setPixels(box.element, {left: box.x, top: box.y - box.height / 2, ...sizeOf(box)});

    const canvas = byId("canvas");
    setPixels(canvas, drawing.size);
    setChildren(canvas,
        svg("svg", drawing.size, drawing.edges.map(edge => edge.element)),
        drawing.boxes.map(box => box.element));

    if (steps.length > STEPS_DRAWN_MAX)
        setChildren(byId("overview-note"), `Only the first ${STEPS_DRAWN_MAX} steps are drawn.`);

    byId("zoom-in").onclick = () => setZoom(currentZoom() * ZOOM_FACTOR);
    byId("zoom-out").onclick = () => setZoom(currentZoom() / ZOOM_FACTOR);
    byId("zoom-fit").onclick = () => setZoom(fittingZoom());
    byId("expand").onclick = toggleExpanded;
    canvas.onpointermove = panByDragging;
}

// Call this when the room for the drawing may have changed.
function refitOverview() {
    if (drawing.size)
        setZoom(drawing.zoom);
}
