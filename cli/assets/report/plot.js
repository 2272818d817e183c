
// A plot of one number against another, for the runs of one step.

// In pixels.
const PLOT_MARGIN = {left: 90, right: 30, top: 12, bottom: 32};
const PLOT_HEIGHT_MIN = 240;
const PLOT_CONTROLS_HEIGHT = 48;

const AXIS_MARGIN = 0.04; // the share of an axis that is left free at each end
const AXIS_STEPS_MAX = 8;
const MANY_POINTS = 500;  // more than these are drawn smaller, and are not joined

const SERIES_COLOURS = [
    "#2f6fde", "#e07b1a", "#1f9d6b", "#c8437c", "#8456d0", "#a08a12", "#1b9bb5", "#7a869a",
];

const DURATION_FIELD = {key: "duration", name: "seconds taken", value: run => run.duration};

// Round values between `low` and `high`, which are 1, 2 or 5 times a power of ten apart.
function ticksBetween(low, high, span) {
    const unit = 10 ** Math.floor(Math.log10(span / AXIS_STEPS_MAX));
    const factor = [1, 2, 5].find(candidate => span / (unit * candidate) <= AXIS_STEPS_MAX) ?? 10;
    const step = unit * factor;
    const first = Math.ceil(low / step);
    const length = Math.min(Math.floor(high / step) - first, AXIS_STEPS_MAX) + 1;

    // Fourteen digits drop the noise of the multiplication, as in 0.30000000000000004.
    return Array.from({length}, (_, i) => Number(((first + i) * step).toPrecision(14)));
}

// An axis for `values`. Its place() maps them to coordinates between `from` and `to`.
function makeAxis(values, from, to) {
    let low = smallest(values);
    let high = largest(values);

    // Values that are all equal still need a scale.
    if (low === high) {
        const reach = Math.abs(low) / 2 || 1;
        low -= reach;
        high += reach;
    }

    function place(value) {
        const share = AXIS_MARGIN + (1 - 2 * AXIS_MARGIN) * (value - low) / (high - low);
        return from + (to - from) * share;
    }
    return {ticks: ticksBetween(low, high, high - low), place, from, to};
}

function drawGrid(xAxis, yAxis) {
    const columns = xAxis.ticks.map(tick => {
        const x = xAxis.place(tick);
        const line = svg("line", {x1: x, x2: x, y1: yAxis.from, y2: yAxis.to});
        return [line, svg("text", {x, y: yAxis.from + 18}, tick)];
    });
    const rows = yAxis.ticks.map(tick => {
        const y = yAxis.place(tick);
        const line = svg("line", {x1: xAxis.from, x2: xAxis.to, y1: y, y2: y});
        return [line, svg("text", {class: "y", x: xAxis.from - 8, y: y + 4}, tick)];
    });
    return [columns, rows];
}

// The runs that lack the field may make one series more than there are colours.
function seriesColour(index) {
    return SERIES_COLOURS[index] ?? "currentColor";
}

// The points that still hold are joined by a line, if they make a function of x.
function drawSeries(points, colour, isCrowded) {
    const holding = points.filter(({run}) => !isOutdated(run)).sort((a, b) => a.x - b.x);
    const isFunction = holding.every((point, i) =>
        i === 0 || point.x !== holding[i - 1].x || point.y === holding[i - 1].y);
    const line = isFunction && !isCrowded &&
        svg("polyline", {points: holding.map(({cx, cy}) => `${cx},${cy}`).join(" ")});

    const r = isCrowded ? 1.5 : 4;
    const dots = points.map(({run, x, y, cx, cy}) =>
        svg("circle", {cx, cy, r, class: isOutdated(run) && "hollow", "data-node": run.id},
            svg("title", {}, `${run.name}: ${x}, ${y}`)));
    return svg("g", {color: colour}, line, dots);
}

// `series` holds arrays of points.
function drawPlot(series) {
    const points = series.flat();
    const width = byId("panel").clientWidth;
    const height = Math.max(byId("panel").clientHeight - PLOT_CONTROLS_HEIGHT, PLOT_HEIGHT_MIN);
    const xAxis = makeAxis(points.map(({x}) => x), PLOT_MARGIN.left, width - PLOT_MARGIN.right);
    const yAxis = makeAxis(points.map(({y}) => y), height - PLOT_MARGIN.bottom, PLOT_MARGIN.top);

    for (const point of points) {
        point.cx = xAxis.place(point.x);
        point.cy = yAxis.place(point.y);
    }

    function onclick({target}) {
        if (target.dataset.node)
            go({node: target.dataset.node, arrow: ""});
    }

    const isCrowded = points.length > MANY_POINTS;
    const viewBox = `0 0 ${width} ${height}`;
    return svg("svg", {id: "plot", viewBox, "aria-label": "A plot", onclick},
        drawGrid(xAxis, yAxis),
        series.map((members, i) => drawSeries(members, seriesColour(i), isCrowded)));
}

// ---- What is plotted ----

// The chosen step, or else the one with the most runs.
function plottedStep() {
    const most = largest(steps.map(step => step.runs.length));
    return chosenStep() ?? steps.findLast(step => step.runs.length === most);
}

function distinctCount(field, someRuns) {
    return new Set(someRuns.map(field.value)).size;
}

// The fields that the reader chose. Without a choice, the first result is drawn against the
// parameter with the most values, and coloured by another parameter.
function plottedFields(step) {
    const parameters = surveyFields(step.runs, parametersOf).filter(field => field.varies);
    const results = surveyFields(step.runs, resultsOf).filter(field => field.isNumeric);
    const counts = new Map(parameters.map(field => [field, distinctCount(field, step.runs)]));

    const abscissas = parameters.filter(field => field.isNumeric)
        .sort((a, b) => counts.get(b) - counts.get(a));
    const numbers = [...abscissas, ...results, DURATION_FIELD];
    const groupings = parameters.filter(field => counts.get(field) <= SERIES_COLOURS.length);

    const chosen = (fields, key) => fields.find(field => field.key === key);
    const x = chosen(numbers, view.x) ?? numbers[0];
    const usualY = results.find(field => field.varies && field !== x) ?? DURATION_FIELD;
    const usualColour = groupings.find(field => counts.get(field) < counts.get(x));
    const y = chosen(numbers, view.y) ?? usualY;
    const colour = view.colour ? chosen(groupings, view.colour) : usualColour;
    return {numbers, groupings, x, y, colour};
}

function fieldChooser(member, text, fields, chosen) {
    const choices = fields.map((field, index) => [index, fieldTitle(field)]);
    const onchange = ({target}) => go({[member]: fields[target.value].key});
    const select = html("select", {id: `plot-${member}`, onchange},
        options(choices, fields.indexOf(chosen)));
    return html("label", {}, text, " ", select);
}

function plotPanel() {
    const step = plottedStep();
    if (!step)
        return emptyNote("There is no run to plot.");

    const {numbers, groupings, x, y, colour} = plottedFields(step);
    const points = narrow(step.runs)
        .map(run => ({run, x: x.value(run), y: y.value(run)}))
        .filter(point => Number.isFinite(point.x) && Number.isFinite(point.y));
    const series = groupBy(points, ({run}) => colour?.value(run));

    const legend = colour && html("div", {class: "legend"}, [...series.keys()].map((value, i) =>
        html("span", {style: `color: ${seriesColour(i)}`}, shortValue(value ?? "none"))));
    const controls = html("div", {class: "controls"},
        html("strong", {}, step.name),
        fieldChooser("y", "Draw", numbers, y),
        fieldChooser("x", "against", numbers, x),
        groupings.length > 0 &&
            fieldChooser("colour", "by", [{key: "none", name: "nothing"}, ...groupings], colour),
        legend);

    if (points.length === 0)
        return [controls, emptyNote("No run has both of these numbers.")];
    return [controls, drawPlot([...series.values()])];
}
