
// The lines in which two texts differ.

const CONTEXT_LINES = 2;

// Matching two runs of lines takes a table of their product. Past this, they count as all changed.
const MATCH_CELLS_MAX = 4e6;

// Each edit is a pair of a sign, which is "-", "+" or " ", and a line.
function editsOf(sign, lines) {
    return lines.map(line => [sign, line]);
}

// The edits that keep a longest common subsequence.
function matchLines(before, after) {
    if (before.length * after.length > MATCH_CELLS_MAX)
        return [...editsOf("-", before), ...editsOf("+", after)];

    // common[i][j] is how many lines can be kept from before[i] and after[j] on.
    const common = Array.from({length: before.length + 1}, () => new Uint16Array(after.length + 1));
    for (let i = before.length - 1; i >= 0; i--) {
        for (let j = after.length - 1; j >= 0; j--) {
            if (before[i] === after[j])
                common[i][j] = common[i + 1][j + 1] + 1;
            else
                common[i][j] = Math.max(common[i + 1][j], common[i][j + 1]);
        }
    }

    const edits = [];
    let i = 0;
    let j = 0;
    while (i < before.length && j < after.length) {
        if (before[i] === after[j]) {
            edits.push([" ", before[i++]]);
            j++;
        } else if (common[i + 1][j] >= common[i][j + 1]) {
            edits.push(["-", before[i++]]);
        } else {
            edits.push(["+", after[j++]]);
        }
    }
    return [...edits, ...editsOf("-", before.slice(i)), ...editsOf("+", after.slice(j))];
}

function editsBetween(before, after) {
    const shorter = Math.min(before.length, after.length);
    let head = 0;
    let tail = 0;

    while (head < shorter && before[head] === after[head])
        head++;
    while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail))
        tail++;

    const middleOf = lines => lines.slice(head, lines.length - tail);
    return [
        ...editsOf(" ", before.slice(0, head)),
        ...matchLines(middleOf(before), middleOf(after)),
        ...editsOf(" ", before.slice(before.length - tail)),
    ];
}

function diffElement(beforeText, afterText) {
    const edits = editsBetween(beforeText.split("\n"), afterText.split("\n"));
    const isShown = edits.map((_, index) => {
        const nearby = edits.slice(Math.max(0, index - CONTEXT_LINES), index + CONTEXT_LINES + 1);
        return nearby.some(([sign]) => sign !== " ");
    });

    const tags = {"-": "del", "+": "ins", " ": "span"};
    return html("pre", {class: "diff"}, edits.map(([sign, line], index) => {
        if (isShown[index])
            return html(tags[sign], {}, `${sign} ${line}`);
        return (index === 0 || isShown[index - 1]) && html("span", {class: "dim"}, "  \u22ef");
    }));
}
