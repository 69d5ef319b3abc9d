// Fetches a collection's fences, as what the map can draw of them.
import {getJson, routeOf} from "./api.js";
import {metresOf} from "./format.js";
import {unwrappedBox, wrapped} from "./globe.js";

/**
 * @import {Box, Place} from "./api.js"
 * @import {Region} from "./region.js"
 *
 * @typedef {object} Fence
 * @property {string} name
 * @property {string} stored its collection of zones or the name of its shape, or else empty
 * @property {Region | null} region its own
 *
 * @typedef {{type: string, coordinates: any, geometries?: Geometry[]}} Geometry
 * @typedef {Partial<Place> & {name: string, zones?: string, shape?: string, bbox?: Box,
 *     radius?: number | string, geometry?: Geometry, long_edges?: string}} Description
 */

/** Each costs a request. Thousands of zones belong in a collection of shapes. */
const MOST_GEOMETRIES = 100;

/**
 * @param {number[][]} positions
 * @param {boolean} isStraight as `long_edges` says
 * @returns {Place[]}
 */
function placesOf(positions, isStraight) {
    let last = positions[0][0];
    return positions.map(([lon, lat]) => {
        const spansMap = Math.abs(lon - last) === 360;
        last = isStraight || spansMap ? lon : wrapped(lon, last);
        return {lat, lon: last};
    });
}

/**
 * @param {Region} region
 * @param {Geometry} geometry
 * @param {boolean} isStraight
 */
function addGeometry(region, {type, coordinates, geometries = []}, isStraight) {
    const path = (/** @type {number[][]} */ positions) => placesOf(positions, isStraight);
    geometries.forEach((member) => addGeometry(region, member, isStraight));
    for (const part of type.startsWith("Multi") ? coordinates : [coordinates]) {
        if (type.endsWith("Polygon")) {
            region.polygons.push(part.map(path));
        } else if (part) {
            region.lines.push(path(type.endsWith("Point") ? [part] : part));
        }
    }
}

/**
 * @param {Description} description
 * @returns {Region}
 */
function regionOf({lat, lon, radius = 0, bbox, geometry, long_edges: longEdges}) {
    /** @type {Region} */
    const region = {polygons: [], lines: [], radiusM: metresOf(String(radius))};
    if (geometry) {
        addGeometry(region, geometry, longEdges === "straight");
    } else if (bbox) {
        const [west, south, east, north] = unwrappedBox(bbox);
        const ring = [[west, south], [east, south], [east, north], [west, north]];
        region.polygons.push([placesOf(ring, true)]);
    } else if (lat !== undefined && lon !== undefined) {
        region.lines.push([{lat, lon}]);
    }
    return region;
}

/**
 * @param {string} collection one of points
 * @param {AbortSignal} signal
 * @returns {Promise<Fence[]>}
 */
export async function fetchFences(collection, signal) {
    /** @type {Description[]} */
    const listed = (await getJson(routeOf(collection, "fences"), signal)).fences;
    let geometriesLeft = MOST_GEOMETRIES;
    return Promise.all(listed.map(async (fence) => {
        const {name} = fence;
        const stored = fence.zones ?? fence.shape ?? "";
        const lacksGeometry = !stored && !fence.bbox && fence.lat === undefined;
        const url = routeOf(collection, `fences/${encodeURIComponent(name)}`);
        const whole = lacksGeometry && geometriesLeft-- > 0 ? await getJson(url, signal) : fence;
        return {name, stored, region: stored ? null : regionOf(whole)};
    }));
}
