// Keeps the collection, the view and the search in the URL's fragment, which no server sees.

/**
 * @import {View} from "./chart.js"
 * @import {Question} from "./form.js"
 * @typedef {{collection: string, view: View | null, question: Question}} State
 */

/** @param {string} text "zoom/lat/lon" */
function viewOf(text) {
    const [zoom, lat, lon] = text.split("/").map(parseFloat);
    return [zoom, lat, lon].every(Number.isFinite) ? {zoom, lat, lon} : null;
}

/** @returns {State} */
export function readAddress() {
    const pairs = new URLSearchParams(location.hash.slice(1));
    const text = (/** @type {string} */ name) => pairs.get(name) ?? "";
    return {
        collection: text("c"),
        view: viewOf(text("view")),
        question: {
            mode: pairs.has("radius") ? "radius" : "nearest",
            centre: text("at").replace(/,\s*/, ", "),
            k: text("k"), radius: text("radius"), q: text("q"),
            where: pairs.getAll("where"),
            explain: pairs.has("explain"),
        },
    };
}

/** @param {State} state */
export function writeAddress({collection, view, question}) {
    const pairs = [
        ["c", collection],
        ["view", view ? `${view.zoom}/${view.lat}/${view.lon}` : ""],
        ["at", question.centre.replace(/,\s+/, ",")],
        question.mode === "radius" ? ["radius", question.radius] : ["k", question.k],
        ["q", question.q],
        ...question.where.map((filter) => ["where", filter]),
        ["explain", question.explain ? "1" : ""],
    ];
    const fragment = new URLSearchParams(pairs.filter(([, value]) => value)).toString();
    history.replaceState(null, "", `#${fragment.replace(/%2[CF]/g, decodeURIComponent)}`);
}
