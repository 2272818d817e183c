
// Laying out a graph in columns, from left to right, in the manner of Sugiyama.
//
// A box has a `width` and a `height`, and gets the `x` of its left side and the `y` of its middle.
// An edge has the boxes `from` and `to`, and gets a `route`: the places that it passes, from left
// to right. An edge that closes a cycle runs against its route, and gets `isBackward`.

const COLUMN_GAP = 48;
const ROW_GAP = 18;
const MARGIN = 22;
const SWEEPS = 4; // each to the right and back

// An edge keeps clear of the boxes in a column by having an empty place of its own there. Past this
// many such places, edges go straight.
const WAYPOINTS_MAX = 20000;

// The boxes in an order in which all edges lead forward, apart from those that this marks.
function breakCycles(boxes, edges) {
    const leaving = groupBy(edges, edge => edge.from);
    const open = new Set();
    const closed = new Set();

    function visit(box) {
        if (closed.has(box))
            return;

        open.add(box);
        for (const edge of leaving.get(box) ?? []) {
            edge.isBackward = open.has(edge.to);
            if (!edge.isBackward)
                visit(edge.to);
        }
        open.delete(box);
        closed.add(box);
    }

    boxes.forEach(visit);
    return [...closed].reverse();
}

// Each box goes after all that lead to it. One that nothing leads to goes just before its first
// use.
function assignColumns(ordered, edges) {
    const forward = edges.filter(edge => !edge.isBackward);
    const entering = groupBy(forward, edge => edge.to);
    const leaving = groupBy(forward, edge => edge.from);

    for (const box of ordered) {
        const before = (entering.get(box) ?? []).map(edge => edge.from.column);
        box.column = largest([-1, ...before]) + 1;
    }
    for (const box of ordered) {
        if (!entering.has(box) && leaving.has(box))
            box.column = smallest(leaving.get(box).map(edge => edge.to.column)) - 1;
    }
}

// The columns, as arrays of boxes and waypoints. Each knows its neighbours to the `left` and
// `right`.
function fillColumns(boxes, edges) {
    const columns = Array.from({length: largest(boxes.map(box => box.column)) + 1}, () => []);
    let waypointCount = 0;

    function add(place) {
        Object.assign(place, {left: [], right: [], y: 0});
        columns[place.column].push(place);
        return place;
    }

    boxes.forEach(add);
    for (const edge of edges.filter(({from, to}) => from !== to)) {
        const [start, end] = edge.isBackward ? [edge.to, edge.from] : [edge.from, edge.to];

        edge.route = [start];
        for (let column = start.column + 1; column < end.column; column++) {
            if (waypointCount++ < WAYPOINTS_MAX)
                edge.route.push(add({column, height: 0}));
        }
        edge.route.push(end);

        for (let i = 1; i < edge.route.length; i++) {
            edge.route[i - 1].right.push(edge.route[i]);
            edge.route[i].left.push(edge.route[i - 1]);
        }
    }
    return columns;
}

// Brings each place of a column as near to its `wish` as the others allow. Places that would
// overlap join in a block, whose top is the mean of the tops that they wish for it.
function stack(column) {
    const blocks = [];

    for (const place of column) {
        let block = {
            places: [place],
            top: place.wish - place.height / 2,
            height: place.height + ROW_GAP,
        };

        while (blocks.length > 0 && blocks.at(-1).top + blocks.at(-1).height > block.top) {
            const above = blocks.pop();
            const places = above.places.concat(block.places);
            const share = block.places.length / places.length;
            const top = (1 - share) * above.top + share * (block.top - above.height);
            block = {places, top, height: above.height + block.height};
        }
        blocks.push(block);
    }

    for (let {places, top} of blocks) {
        for (const place of places) {
            place.y = top + place.height / 2;
            top += place.height + ROW_GAP;
        }
    }
}

// Puts a column's places level with their neighbours on one side, which also uncrosses edges.
function align(column, side) {
    for (const place of column) {
        const neighbours = place[side].map(neighbour => neighbour.y);
        place.wish = neighbours.length > 0 ? sum(neighbours) / neighbours.length : place.y;
    }
    column.sort((a, b) => a.wish - b.wish);
    stack(column);
}

// Returns the size of the whole. There must be a box.
function layOut(boxes, edges) {
    assignColumns(breakCycles(boxes, edges), edges);
    const columns = fillColumns(boxes, edges);

    for (let sweep = 0; sweep < SWEEPS; sweep++) {
        columns.forEach(column => align(column, "left"));
        [...columns].reverse().forEach(column => align(column, "right"));
    }

    const places = columns.flat();
    const top = smallest(places.map(place => place.y - place.height / 2));
    for (const place of places)
        place.y += MARGIN - top;

    let left = MARGIN;
    for (const column of columns) {
        const width = largest([0, ...column.map(place => place.width ?? 0)]);
        for (const place of column) {
            place.width ??= width;
            place.x = left + (width - place.width) / 2;
        }
        left += width + COLUMN_GAP;
    }

    const bottom = largest(places.map(place => place.y + place.height / 2));
    return {width: left - COLUMN_GAP + MARGIN, height: bottom + MARGIN};
}
