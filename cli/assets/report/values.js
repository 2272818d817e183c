
// The parameters and results of runs, and searching by them.

const FIELDS_MAX = 60;       // parameters of one run, and its results
const SHORT_TEXT_MAX = 80;   // characters in a text that counts as a value
const PARAMETER_ARRAY_MAX = 9; // items in an array that counts as so many values: a cell fits
const RESULT_ARRAY_MAX = 6;

// The attributes of these types say where or how large something is, and are no values.
const TYPES_WITHOUT_VALUES = new Set(["data.array", "data.code", "data.folder", "data.remote"]);

const JSON_STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function isLongInteger(text) {
    return /^[-+]?\d{16,}$/.test(text) && !Number.isSafeInteger(Number(text));
}

// An integer that a number would round, such as a seed, becomes a string.
function parseExactly(json) {
    if (!/\d{16}/.test(json))
        return JSON.parse(json);

    const quoteIfLong = token => (isLongInteger(token) ? `"${token}"` : token);
    return JSON.parse(json.replace(JSON_STRING_OR_NUMBER, quoteIfLong));
}

const attributesOf = remembered(node => parseExactly(node.attributes));

// The JSON, number or short line that a file holds; or else undefined.
function valueOfText(text) {
    const trimmed = text.trim();

    if (DECIMAL.test(trimmed))
        return isLongInteger(trimmed) ? trimmed : Number(trimmed);
    if (trimmed.startsWith("{") || trimmed.startsWith("[")) {
        try {
            return parseExactly(trimmed);
        } catch {
            // It is text after all.
        }
    }

    const isShortLine = trimmed.length <= SHORT_TEXT_MAX && !trimmed.includes("\n");
    return isShortLine && trimmed !== "" ? trimmed : undefined;
}

const valueOf = remembered(node => {
    if (TYPES_WITHOUT_VALUES.has(node.type))
        return undefined;
    if (node.type === "data.file")
        return valueOfText(filesOf(node)[0]?.text ?? "");

    const attributes = attributesOf(node);
    if (node.type === "data.dict")
        return attributes;
    return attributes.value ?? attributes.list ?? attributes;
});

// Calls visit(path, item) for each number, text and truth value inside `value`.
function eachScalar(value, arrayMax, visit, path = []) {
    if (value === undefined || value === null)
        return;
    if (typeof value !== "object") {
        visit(path, value);
        return;
    }
    if (Array.isArray(value) && value.flat(Infinity).length > arrayMax)
        return;

    for (const [key, item] of Object.entries(value))
        eachScalar(item, arrayMax, visit, [...path, key]);
}

// ---- Fields ----
//
// The fields of a run are a map from a key to {name, source, value}. The source is the input or
// output in which the name is found. It is "" for what needs no more than its name.

function addFields(fields, group, source, value) {
    const arrayMax = group === "in" ? PARAMETER_ARRAY_MAX : RESULT_ARRAY_MAX;

    eachScalar(value, arrayMax, (path, item) => {
        const field = path.length > 0 ? {name: path.join("."), source} : {name: source, source: ""};
        if (fields.size < FIELDS_MAX)
            fields.set(JSON.stringify([group, field.source, field.name]), {...field, value: item});
    });
}

// A command's input files are no parameters.
const parametersOf = remembered(run => {
    const fields = new Map();

    if (isCommand(run)) {
        addFields(fields, "in", "", attributesOf(run).params);
        return fields;
    }
    for (const {node, label} of run.inputs.slice(0, FIELDS_MAX))
        addFields(fields, "in", label, valueOf(node));
    return fields;
});

const resultsOf = remembered(run => {
    const fields = new Map();
    const outputs = run.outputs.slice(0, FIELDS_MAX).filter(({label}) => label !== "stderr");

    for (const [family, members] of groupBy(outputs, output => portFamily(run, output))) {
        for (const {node} of members) {
            const isOnePerRun = members.length === 1 && run.step.runs.length > 1;
            const source = isOnePerRun || !isCommand(run) ? family : node.name;
            addFields(fields, "out", source, valueOf(node));
        }
    }
    return fields;
});

// The fields that some runs have, as {key, name, source, count, varies, isNumeric, value(run)}.
function surveyFields(someRuns, fieldsOf) {
    const survey = new Map();

    for (const run of someRuns) {
        for (const [key, {name, source, value}] of fieldsOf(run)) {
            if (!survey.has(key)) {
                survey.set(key, {
                    key,
                    name,
                    source,
                    count: 0,
                    varies: false,
                    first: value,
                    value: other => fieldsOf(other).get(key)?.value,
                });
            }

            const field = survey.get(key);
            field.count += 1;
            field.varies ||= value !== field.first;
            field.isNumeric ||= typeof value === "number";
        }
    }
    return [...survey.values()];
}

function fieldTitle({name, source}) {
    return source ? `${source}: ${name}` : name;
}

// A command as it would be typed. Other processes have only their type.
function commandOf(run) {
    if (!isCommand(run))
        return run.summary;

    const words = attributesOf(run).arguments ?? [];
    if (words.length === 3 && words[0] === "sh" && words[1] === "-c")
        return words[2];

    const quote = word => `'${String(word).replaceAll("'", "'\\''")}'`;
    return words.map(word => (/^[\w@%+=:,./-]+$/.test(word) ? word : quote(word))).join(" ");
}

// ---- Search ----

const COMPARISONS = {
    "=": (a, b) => a === b,
    "!=": (a, b) => a !== b,
    "<": (a, b) => a < b,
    "<=": (a, b) => a <= b,
    ">": (a, b) => a > b,
    ">=": (a, b) => a >= b,
};

const searchTextOf = remembered(node => {
    const texts = [
        node.id, node.uuid, node.hash, node.type, node.process_type, node.name, node.label,
        node.description, node.summary, node.standing, node.status, node.attributes, node.extras,
        ...node.files.map(([name]) => name),
        ...node.inputs.map(input => input.node.name),
    ];
    return texts.join(" ").toLowerCase();
});

// The value of a run's first parameter or result with this name, or undefined.
function fieldNamed(run, name) {
    const fields = [...parametersOf(run).values(), ...resultsOf(run).values()];
    return fields.find(field => field.name.toLowerCase() === name)?.value;
}

// A test of nodes. A term such as "a>3" compares the field of that name, where a run has one.
function termTest(term) {
    const [, name, operator, operand] = term.match(/^([^<>=!]+)([<>!]?=|[<>])(.+)$/) ?? [];

    return node => {
        const value = name && isRun(node) ? fieldNamed(node, name) : undefined;

        if (value === undefined)
            return searchTextOf(node).includes(term);
        if (DECIMAL.test(value) && DECIMAL.test(operand) && !isLongInteger(operand))
            return COMPARISONS[operator](Number(value), Number(operand));
        return COMPARISONS[operator](String(value).toLowerCase(), operand);
    };
}

// The nodes that meet every term of a search.
function search(someNodes, text) {
    const joined = text.toLowerCase().replace(/\s*([<>!]?=|[<>])\s*(?=[-+.]?\d)/g, "$1");
    const tests = joined.split(/\s+/).filter(term => term !== "").map(termTest);
    return someNodes.filter(node => tests.every(test => test(node)));
}
