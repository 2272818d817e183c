// Making elements, and wording numbers.
//
// All that comes from the store enters the page through these functions. It becomes a text node or
// an attribute, and never markup.
"use strict";

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

// Control characters other than tabs and line ends, and all that set the direction of text.
const UNSAFE_CHARACTERS =
    /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

function byId(id) {
    return document.getElementById(id);
}

// Text with each unsafe character spelt out, as in \u202e.
function harmless(text) {
    const spell = character => "\\u" + character.charCodeAt(0).toString(16).padStart(4, "0");
    return String(text).replace(UNSAFE_CHARACTERS, spell);
}

function isNothing(value) {
    return value === undefined || value === null || value === false;
}

// `children` holds elements, texts and arrays of them. What is nothing is left out.
function setChildren(element, ...children) {
    element.replaceChildren();
    for (const child of children.flat(Infinity)) {
        if (!isNothing(child))
            element.append(child instanceof Node ? child : harmless(child));
    }
    return element;
}

// An attribute such as `onclick` takes a function. One whose value is nothing is left out.
function fill(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) {
        if (typeof value === "function")
            element.addEventListener(name.slice("on".length), value);
        else if (!isNothing(value))
            element.setAttribute(name, harmless(value));
    }
    return setChildren(element, children);
}

function html(tag, attributes, ...children) {
    return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
    return fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

function markCurrent(element, isCurrent) {
    if (isCurrent)
        element.setAttribute("aria-current", "true");
    else
        element.removeAttribute("aria-current");
}

function badge(standing, text) {
    return html("span", {class: `badge ${standing}`}, text);
}

function emptyNote(text) {
    return html("p", {class: "empty"}, text);
}

// `choices` holds pairs of a value and its text.
function options(choices, chosen) {
    return choices.map(([value, text]) =>
        html("option", {value, selected: value === chosen}, text));
}

// ---- Words ----

const NUMBER_FORMAT = new Intl.NumberFormat("en");

function count(number, noun) {
    return `${NUMBER_FORMAT.format(number)} ${noun}${number === 1 ? "" : "s"}`;
}

function durationText(seconds) {
    if (seconds < 1)
        return `${Math.round(seconds * 1000)} ms`;
    if (seconds < 60)
        return `${seconds.toFixed(1)} s`;
    if (seconds < 3600)
        return `${(seconds / 60).toFixed(1)} min`;
    return `${(seconds / 3600).toFixed(1)} h`;
}

function sizeText(bytes) {
    const units = ["B", "KiB", "MiB", "GiB", "TiB"];
    const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);
    return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

// The store's times are in UTC, and stay so: a report reads the same everywhere.
function timeText(time) {
    return time.slice(0, "2000-01-01T00:00:00".length).replace("T", " ");
}

// A value for a place where room is short.
function shortValue(value) {
    if (typeof value === "number" && !Number.isInteger(value))
        return String(Number(value.toPrecision(8)));
    return String(value);
}

// ---- Collections ----

// Map.groupBy(), which browsers before 2024 lack.
function groupBy(items, keyOf) {
    const groups = new Map();

    for (const item of items) {
        const key = keyOf(item);
        if (!groups.has(key))
            groups.set(key, []);
        groups.get(key).push(item);
    }
    return groups;
}

function sum(numbers) {
    return numbers.reduce((total, number) => total + number, 0);
}

// Math.max(...numbers) fails for very many.
function largest(numbers) {
    return numbers.reduce((a, b) => Math.max(a, b), -Infinity);
}

function smallest(numbers) {
    return numbers.reduce((a, b) => Math.min(a, b), Infinity);
}

// A function of one object that computes its result only once for each.
function remembered(compute) {
    const results = new Map();

    return object => {
        if (!results.has(object))
            results.set(object, compute(object));
        return results.get(object);
    };
}
