
// A table of nodes that can be sorted, and is shown a page at a time.
//
// A column has a `key`, a `name` and a function value(node). It may have a `source`, a `group`, a
// `class`, and a function cell(node) that shows the value. One without value() cannot be sorted by.

const ROWS_PER_PAGE = 100;

const TEXT_ORDER = new Intl.Collator("en", {numeric: true});

// Numbers come before texts.
function compareValues(a, b) {
    const aIsNumber = typeof a === "number";
    const bIsNumber = typeof b === "number";

    if (aIsNumber && bIsNumber)
        return a - b;
    return bIsNumber - aIsNumber || TEXT_ORDER.compare(a, b);
}

function sortDirection(column) {
    if (view.sort === column.key)
        return "ascending";
    return view.sort === `-${column.key}` ? "descending" : null;
}

// The rows that lack the value come last, whatever the direction.
function sortRows(rows, columns) {
    const column = columns.find(candidate => candidate.value && sortDirection(candidate));
    if (!column)
        return rows;

    const sign = sortDirection(column) === "ascending" ? 1 : -1;
    const valued = rows.map(row => ({row, value: column.value(row)}));
    const present = valued.filter(({value}) => value !== undefined);
    const absent = valued.filter(({value}) => value === undefined);

    present.sort((a, b) => sign * compareValues(a.value, b.value));
    return present.concat(absent).map(({row}) => row);
}

// The chosen page of some items, and the line under it that leads to the others.
function paginate(items, pageSize, noun, remark) {
    const last = Math.ceil(items.length / pageSize) - 1;
    const page = Math.max(0, Math.min(Math.trunc(view.page) || 0, last));
    const start = page * pageSize;
    const shown = items.slice(start, start + pageSize);

    const range = last > 0 ? `${start + 1}\u2013${start + shown.length} of ` : "";
    const turn = (id, text, to) =>
        html("button", {id, disabled: to < 0 || to > last, onclick: () => go({page: to})}, text);

    const pager = html("div", {class: "controls pager"},
        html("span", {id: "range"}, range, count(items.length, noun)),
        remark,
        last > 0 && [turn("previous", "Previous", page - 1), turn("next", "Next", page + 1)]);
    return {shown, pager};
}

function cellClass(column, index, columns) {
    const beginsGroup = index > 0 && column.group !== columns[index - 1].group;
    return [column.class, beginsGroup ? "first" : ""].join(" ").trim();
}

function groupsRow(columns) {
    const spans = [];

    for (const {group} of columns) {
        if (spans.length === 0 || spans.at(-1).group !== group)
            spans.push({group, colspan: 0});
        spans.at(-1).colspan += 1;
    }
    return html("tr", {class: "groups"}, spans.map(({group, colspan}, index) =>
        html("th", {colspan, class: index > 0 && "first"}, group)));
}

function headingCell(column, classes) {
    if (!column.value)
        return html("th", {class: classes});

    const direction = sortDirection(column);
    const sort = direction === "ascending" ? `-${column.key}` : column.key;
    const attributes = {...leadsTo({sort}), id: `sort-${column.key}`, "data-column": column.name};
    const anchor = html("a", attributes,
        column.source && html("small", {}, column.source),
        column.name);
    return html("th", {class: classes, scope: "col", "aria-sort": direction}, anchor);
}

function bodyCell(column, classes, node) {
    if (column.cell)
        return html("td", {class: classes}, column.cell(node));

    const value = column.value(node) ?? "";
    return html("td", {class: classes, title: String(value)}, shortValue(value));
}

function nodeTable(rows, columns, noun, remark) {
    if (rows.length === 0)
        return emptyNote(`There is no such ${noun}.`);

    const {shown, pager} = paginate(sortRows(rows, columns), ROWS_PER_PAGE, noun, remark);
    const classes = columns.map(cellClass);

    const table = html("table", {class: "grid"},
        html("thead", {},
            columns.some(column => column.group) && groupsRow(columns),
            html("tr", {}, columns.map((column, i) => headingCell(column, classes[i])))),
        html("tbody", {}, shown.map(node =>
            html("tr", {class: node.standing, "data-row": node.id},
                columns.map((column, i) => bodyCell(column, classes[i], node))))));

    return [html("div", {class: "scroll"}, table), pager];
}

// Marks the row of the chosen node, and ticks those that are compared.
function markRows() {
    const compared = comparedRuns().map(run => String(run.id));

    for (const row of document.querySelectorAll("[data-row]")) {
        const tick = row.querySelector("input");

        markCurrent(row, row.dataset.row === view.node);
        if (tick)
            tick.checked = compared.includes(row.dataset.row);
    }
}
