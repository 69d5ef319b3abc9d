// Keeps the collection, the view and the search in the URL's fragment, which no server sees.

/**
 * @import {View} from "./map_view.js"
 * @import {Query} from "./form.js"
 * @typedef {{collection: string, view: View | null, query: Query}} State
 */

/** @param {string} text "zoom/lat/lon" */
function viewOf(text) {
    const [zoom, lat, lon] = text.split("/").map(parseFloat);
    return [zoom, lat, lon].every(Number.isFinite) ? {zoom, lat, lon} : null;
}

/** @returns {State} */
export function readUrlState() {
    const pairs = new URLSearchParams(location.hash.slice(1));
    const text = (/** @type {string} */ name) => pairs.get(name) ?? "";
    return {
        collection: text("c"),
        view: viewOf(text("view")),
        query: {
            mode: pairs.has("radius") ? "radius" : "nearest",
            centre: text("at").replace(/,\s*/, ", "),
            k: text("k"), radius: text("radius"), q: text("q"),
            where: pairs.getAll("where"),
            explain: pairs.has("explain"),
        },
    };
}

/** @param {State} state */
export function writeUrlState({collection, view, query}) {
    const pairs = [
        ["c", collection],
        ["view", view ? `${view.zoom}/${view.lat}/${view.lon}` : ""],
        ["at", query.centre.replace(/,\s+/, ",")],
        query.mode === "radius" ? ["radius", query.radius] : ["k", query.k],
        ["q", query.q],
        ...query.where.map((filter) => ["where", filter]),
        ["explain", query.explain ? "1" : ""],
    ];
    const fragment = new URLSearchParams(pairs.filter(([, value]) => value)).toString();
    history.replaceState(null, "", `#${fragment.replace(/%2[CF]/g, decodeURIComponent)}`);
}
