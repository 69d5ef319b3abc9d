// The search form. What is typed goes to the daemon as it is, which says what is wrong with it.
import {isDrawn} from "./corners.js";
import {byId, input, make} from "./dom.js";

/**
 * @typedef {object} Query
 * @property {string} mode one of MODES, or empty for the usual one of the collection's kind
 * @property {string} centre "lat, lon", or empty
 * @property {string} near the middle of the view, where a search was asked for without a centre
 * @property {string} corners of a zone or a route, or the name of a stored shape
 * @property {string} k
 * @property {string} radius
 * @property {string} q
 * @property {string[]} where
 * @property {boolean} explain
 */

export const MODES = ["containing", "nearest", "radius", "zone", "route"];

const filters = byId("filters");

function filterInputs() {
    return [...filters.querySelectorAll("input")];
}

/** @param {string} value */
function addFilter(value) {
    const placeholder = filters.children.length > 0 ? "and…" : "population>100000";
    const field = Object.assign(make("input", ""), {value, placeholder, spellcheck: false});
    field.setAttribute("aria-label", `Filter ${filters.children.length + 1}`);
    field.setAttribute("autocapitalize", "off");
    filters.append(field);
}

function chosenMode() {
    return MODES.find((mode) => input(`mode-${mode}`).checked) ?? "nearest";
}

/** Shows the fields that the mode needs, and always one empty filter. */
function arrange() {
    const mode = chosenMode();
    byId("search").dataset.mode = mode;
    byId("centre-field").hidden = isDrawn(mode);
    byId("corners-field").hidden = !isDrawn(mode);
    byId("k-field").hidden = mode !== "nearest";
    byId("radius-field").hidden = mode !== "radius" && mode !== "route";
    if (filterInputs().every((field) => field.value)) {
        addFilter("");
    }
}

/** @param {string} mode */
export function chooseMode(mode) {
    input(`mode-${mode}`).checked = true;
    arrange();
}

/** @returns {Query} */
export function readForm() {
    const text = (/** @type {string} */ id) => input(id).value.trim();
    return {
        mode: chosenMode(), centre: text("centre"), near: "", corners: text("corners"),
        k: text("k"), radius: text("radius"), q: text("q"),
        where: filterInputs().map((field) => field.value.trim()).filter(Boolean),
        explain: input("explain").checked,
    };
}

/**
 * @param {Query} query
 * @param {import("./api.js").Kind} kind
 */
export function fillForm(query, kind) {
    const usual = kind === "shapes" ? "containing" : "nearest";
    input(`mode-${query.mode && query.mode !== "containing" ? query.mode : usual}`).checked = true;
    byId("containing-choice").hidden = kind !== "shapes";
    input("explain").checked = query.explain;
    for (const name of /** @type {const} */ (["centre", "corners", "k", "radius", "q"])) {
        input(name).value = query[name];
    }
    filters.replaceChildren();
    query.where.forEach(addFilter);
    arrange();
}

byId("search").addEventListener("input", arrange);
