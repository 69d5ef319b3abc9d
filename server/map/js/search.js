// Turns a query into requests, and their replies into an answer.
import {getJson, noneIfMissing, request, routeOf} from "./api.js";
import {
    cornersIn, geometryOf, isDrawn, leastCorners, namesShape, placeIn, shapeIn,
} from "./corners.js";
import {metresOf} from "./format.js";
import {boxAroundAll, boxOf, boxOfCircle} from "./globe.js";
import {collectionOf, idOf} from "./shape_layer.js";

/**
 * @import {Box, Collection, Hit, Place, Plan, Shape} from "./api.js"
 * @import {Query} from "./form.js"
 * @typedef {Record<string, string | number | string[]>} Selection
 * @typedef {Shape & {collection: string}} Zone
 *
 * @typedef {object} Answer
 * @property {Collection} collection
 * @property {Query} query
 * @property {string} url of the first page
 * @property {Place | null} centre null for a zone or a route
 * @property {number} radiusM as asked, or else out to the farthest hit
 * @property {Box} box around the circle, the zone or the route
 * @property {Hit[]} hits
 * @property {number} total of all pages
 * @property {string | null} next
 * @property {Zone[] | null} zones those on the map that hold the centre; null if it shows none
 * @property {string[]} warnings
 * @property {Plan} [plan]
 * @property {number} elapsedMs
 */

const MOST_ZONES = 20;

/** @param {Query} query true if it says where to search; a drawing may be too short yet */
export function isComplete({mode, centre, near, corners}) {
    return isDrawn(mode)
        ? (cornersIn(corners)?.length ?? Infinity) >= leastCorners(mode) : Boolean(centre || near);
}

/** @param {Query} query */
function centreOf({centre, near}) {
    const place = placeIn(centre || near);
    if (!place) {
        throw new Error("Write the centre as latitude, longitude: for example 48.86, 2.29.");
    }
    return place;
}

/**
 * @param {Query} query
 * @returns {Selection}
 */
function drawnRegionOf({mode, corners}) {
    if (namesShape(corners)) {
        return {shape: shapeIn(corners)};
    }
    const places = cornersIn(corners);
    if (!places) {
        throw new Error("Write the corners as latitude, longitude, with a semicolon between " +
            "two: for example 48.86, 2.29; 48.87, 2.35. Or name a stored shape: zones/paris.");
    }
    return geometryOf(mode, places);
}

/**
 * @param {Query} query
 * @returns {Selection}
 */
function selectionOf(query) {
    const {mode, k, radius, q, where} = query;
    return {
        ...(isDrawn(mode) ? drawnRegionOf(query) : centreOf(query)),
        ...((mode === "radius" || mode === "route") && {radius}),
        ...(mode === "nearest" && k && {k}), ...(q && {q}), where,
    };
}

/**
 * @param {Collection} collection
 * @param {string} mode
 */
function routeFor({kind}, mode) {
    if (!isDrawn(mode)) {
        return mode;
    }
    if (kind === "shapes") {
        return "intersects";
    }
    return mode === "zone" ? "within" : "radius";
}

/**
 * Keeps the digits of integers that a double would round, such as 64-bit ids.
 * @param {string} key
 * @param {unknown} value
 * @param {{source?: string}} [context]
 */
function keepDigits(key, value, context) {
    const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
    return isRounded ? context?.source ?? value : value;
}

/**
 * @param {string} corners ones that the daemon has accepted
 * @param {number} radiusM
 * @param {AbortSignal} signal
 * @returns {Promise<Box>}
 */
async function boxOfDrawing(corners, radiusM, signal) {
    if (namesShape(corners)) {
        // A hit has the box without the geometry, which may be large.
        const url = routeOf(collectionOf(corners), "intersects",
                            {bbox: "-180,-90,180,90", ids: idOf(shapeIn(corners)), fields: ""});
        return boxOf((await getJson(url, signal)).results[0] ?? {bbox: [-180, -90, 180, 90]});
    }
    const boxes = (cornersIn(corners) ?? []).map((corner) => boxOfCircle(corner, radiusM));
    const lons = boxes.flatMap(([west, , east]) => [west, east]);
    return boxAroundAll(boxes, (Math.min(...lons) + Math.max(...lons)) / 2);
}

/**
 * @param {string[]} sources
 * @param {Place} centre
 * @param {AbortSignal} signal
 * @returns {Promise<Zone[]>}
 */
async function zonesAt(sources, centre, signal) {
    const collections = [...new Set(sources.map(collectionOf))];
    const lists = await Promise.all(collections.map(async (collection) => {
        const ids = sources.includes(collection)
            ? [] : sources.filter((source) => collectionOf(source) === collection).map(idOf);
        const url = routeOf(collection, "containing", {...centre, ids, limit: MOST_ZONES});
        /** @type {Shape[]} */
        const shapes = await getJson(url, signal).then(({results}) => results, noneIfMissing);
        return shapes.map((shape) => ({...shape, collection}));
    }));
    return lists.flat();
}

/**
 * @param {Collection} collection
 * @param {Query} query one that isComplete
 * @param {string[]} zones the collections of shapes, and single ones, that are shown with it
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
export async function search(collection, query, zones, signal) {
    const {mode} = query;
    const selection = selectionOf(query);
    const url = routeOf(collection.name, routeFor(collection, mode),
                        {...selection, explain: query.explain ? 1 : []});
    const {text, elapsedMs} = await request(url, {signal});
    const reply = JSON.parse(text, keepDigits);
    /** @type {Hit[]} */
    const hits = reply.results;
    const next = mode === "nearest" ? null : reply.next;
    const counting = routeOf(collection.name, "count",
                             {...selection, ...(mode === "containing" && {radius: 0})});
    const centre = isDrawn(mode) ? null : centreOf(query);
    const radiusM = "radius" in selection ? metresOf(query.radius) : hits.at(-1)?.distance_m ?? 0;
    return {
        collection, query, url, hits, next, elapsedMs, centre, radiusM,
        plan: reply.plan, warnings: reply.warnings ?? [],
        total: next ? (await getJson(counting, signal)).count : hits.length,
        box: centre
            ? boxOfCircle(centre, radiusM) : await boxOfDrawing(query.corners, radiusM, signal),
        zones: centre && zones.length > 0 ? await zonesAt(zones, centre, signal) : null,
    };
}

/**
 * @param {Answer} answer one with a `next`
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>} the answer with one more page of hits
 */
export async function searchNextPage(answer, signal) {
    const {text} = await request(`${answer.url}&cursor=${answer.next}`, {signal});
    const reply = JSON.parse(text, keepDigits);
    return {...answer, hits: answer.hits.concat(reply.results), next: reply.next};
}
