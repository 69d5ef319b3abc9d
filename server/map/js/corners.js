// A drawn zone or route as text: "lat, lon; lat, lon; …". Longitudes may run on past 180.

/** @import {Place} from "./api.js" */

/** @param {string} mode */
export function isDrawn(mode) {
    return mode === "zone" || mode === "route";
}

/** @param {string} mode */
export function leastCorners(mode) {
    return mode === "zone" ? 3 : 2;
}

/** @param {string} text true if it names a stored shape instead, as "zones/paris" does */
export function namesShape(text) {
    return text.includes("/");
}

/**
 * A field loses line ends and outer spaces, so an id with those is written as JSON: zones/"west ".
 * @param {string} collection
 * @param {string} id
 */
export function shapeText(collection, id) {
    return `${collection}/${/^"|\s$|[\r\n]/.test(id) ? JSON.stringify(id) : id}`;
}

/** @param {string} text one that namesShape; gives the name as the parameter `shape` takes it */
export function shapeIn(text) {
    const [, collection, quoted] = /^([^/]*)\/(".*")$/s.exec(text) ?? [];
    try {
        return `${collection}/${JSON.parse(quoted)}`;
    } catch {
        return text;
    }
}

/**
 * @param {string} text
 * @returns {Place | null}
 */
export function placeIn(text) {
    const numbers = text.trim().split(/[\s,]+/).map((part) => part ? Number(part) : NaN);
    return numbers.length === 2 && numbers.every(Number.isFinite)
        ? {lat: numbers[0], lon: numbers[1]} : null;
}

/**
 * @param {string} text
 * @returns {Place[] | null} null if it is no list of places on the map
 */
export function cornersIn(text) {
    const places = text.split(";").filter((part) => part.trim()).map(placeIn);
    const corners = places.filter((place) => place !== null)
        .filter(({lat, lon}) => Math.abs(lat) <= 90 && Math.abs(lon) <= 720);
    return corners.length === places.length ? corners : null;
}

/** @param {Place[]} places */
export function placesText(places) {
    return places.map(({lat, lon}) => `${lat}, ${lon}`).join("; ");
}

/**
 * The parameters that give the daemon the same edges as the map shows.
 * @param {string} mode
 * @param {Place[]} corners
 * @returns {Record<string, string>}
 */
export function geometryOf(mode, corners) {
    const path = mode === "zone" ? [...corners, corners[0]] : corners;
    const pairs = path.map(({lat, lon}) => `${lon} ${lat}`).join(",");
    const hasLongEdge = path.some(({lon}, at) => at > 0 && Math.abs(lon - path[at - 1].lon) > 180);
    return {geometry: mode === "zone" ? `POLYGON((${pairs}))` : `LINESTRING(${pairs})`,
            ...(hasLongEdge && {long_edges: "straight"})};
}
