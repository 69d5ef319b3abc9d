// Keeps the collection, the view and the search in the URL's fragment, which no server sees.
import {isDrawn, namesShape} from "./corners.js";
import {MODES} from "./form.js";

/**
 * @import {View} from "./map_view.js"
 * @import {Query} from "./form.js"
 *
 * @typedef {object} State
 * @property {string} collection
 * @property {string} zones the collection of shapes that is shown with it, or empty
 * @property {boolean | null} isLive null leaves it to whether the collection has fences
 * @property {View | null} view
 * @property {Query} query
 */

/** @param {string} text "zoom/lat/lon" */
function viewOf(text) {
    const [zoom, lat, lon] = text.split("/").map(parseFloat);
    return [zoom, lat, lon].every(Number.isFinite) ? {zoom, lat, lon} : null;
}

/** @param {string} places */
function spaced(places) {
    return namesShape(places) ? places : places.replace(/([,;])\s*/g, "$1 ");
}

/** @param {string} places */
function packed(places) {
    return namesShape(places) ? places : places.replace(/([,;])\s+/g, "$1");
}

/** @returns {State} */
export function readUrlState() {
    const pairs = new URLSearchParams(location.hash.slice(1));
    const text = (/** @type {string} */ name) => pairs.get(name) ?? "";
    const implied = pairs.has("radius") ? "radius" : pairs.has("k") ? "nearest" : "";
    return {
        collection: text("c"),
        zones: text("zones"),
        isLive: pairs.has("live") ? text("live") !== "0" : null,
        view: viewOf(text("view")),
        query: {
            mode: MODES.includes(text("mode")) ? text("mode") : implied,
            centre: spaced(text("at")), near: spaced(text("near")),
            corners: spaced(text("corners")),
            k: text("k"), radius: text("radius"), q: text("q"),
            where: pairs.getAll("where"),
            explain: pairs.has("explain"),
        },
    };
}

/** @param {State} state */
export function writeUrlState({collection, zones, isLive, view, query}) {
    const {mode} = query;
    const pairs = [
        ["c", collection],
        ["zones", zones],
        ["live", isLive === null ? "" : String(Number(isLive))],
        ["view", view ? `${view.zoom}/${view.lat}/${view.lon}` : ""],
        ["mode", mode],
        isDrawn(mode) ? ["corners", packed(query.corners)] : ["at", packed(query.centre)],
        ["near", packed(query.near)],
        ["k", mode === "nearest" ? query.k : ""],
        ["radius", mode === "radius" || mode === "route" ? query.radius : ""],
        ["q", query.q],
        ...query.where.map((filter) => ["where", filter]),
        ["explain", query.explain ? "1" : ""],
    ];
    const fragment = new URLSearchParams(pairs.filter(([, value]) => value)).toString();
    history.replaceState(null, "", `#${fragment.replace(/%2C|%2F|%3B/g, decodeURIComponent)}`);
}
