// The search form. What is typed goes to the daemon as it is, which says what is wrong with it.
import {byId, input, make} from "./dom.js";

/**
 * @typedef {object} Query
 * @property {"nearest" | "radius"} mode
 * @property {string} centre "lat, lon", or empty for no search
 * @property {string} k
 * @property {string} radius
 * @property {string} q
 * @property {string[]} where
 * @property {boolean} explain
 */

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

/** Shows the field that the mode needs, and always one empty filter. */
function arrange() {
    byId("k-field").hidden = input("mode-radius").checked;
    byId("radius-field").hidden = !input("mode-radius").checked;
    if (filterInputs().every((field) => field.value)) {
        addFilter("");
    }
}

/** @returns {Query} */
export function readForm() {
    const text = (/** @type {string} */ id) => input(id).value.trim();
    return {
        mode: input("mode-radius").checked ? "radius" : "nearest",
        centre: text("centre"), k: text("k"), radius: text("radius"), q: text("q"),
        where: filterInputs().map((field) => field.value.trim()).filter(Boolean),
        explain: input("explain").checked,
    };
}

/** @param {Query} query */
export function fillForm(query) {
    input(`mode-${query.mode}`).checked = true;
    input("explain").checked = query.explain;
    for (const name of /** @type {const} */ (["centre", "k", "radius", "q"])) {
        input(name).value = query[name];
    }
    filters.replaceChildren();
    query.where.forEach(addFilter);
    arrange();
}

byId("search").addEventListener("input", arrange);
