// The map's projection, and circles and boxes on the sphere.

/** @import {Box, Place} from "./api.js" */

export const EARTH_RADIUS_M = 6371008.8;
const DEGREE = Math.PI / 180;
const RIM_STEPS = 360;

// Web Mercator ends at 85 degrees. We go on at the same scale, so that the poles are on the map
// and background tiles still fit.
const EDGE_LAT = Math.atan(Math.sinh(Math.PI)) / DEGREE;
const EDGE_SLOPE = DEGREE * Math.cosh(Math.PI);

/** @param {number} lat */
export function northingOf(lat) {
    const beyond = Math.abs(lat) - EDGE_LAT;
    return beyond > 0
        ? Math.sign(lat) * (Math.PI + beyond * EDGE_SLOPE) : Math.asinh(Math.tan(lat * DEGREE));
}

/** @param {number} northing */
function latOf(northing) {
    const beyond = Math.abs(northing) - Math.PI;
    return beyond > 0
        ? Math.sign(northing) * (EDGE_LAT + beyond / EDGE_SLOPE)
        : Math.atan(Math.sinh(northing)) / DEGREE;
}

/** @type {L.CRS} */
export const POLE_TO_POLE = L.Util.extend({}, L.CRS.EPSG3857, {
    transformation: new L.Transformation(0.5 / Math.PI, 0.5, -0.5 / Math.PI, 0.5),
    projection: {
        bounds: L.bounds([-Math.PI, -Math.PI], [Math.PI, Math.PI]), // of the tiles
        project: (/** @type {L.LatLng} */ at) => L.point(at.lng * DEGREE, northingOf(at.lat)),
        unproject: (/** @type {L.Point} */ at) => L.latLng(latOf(at.y), at.x / DEGREE),
    },
});

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function clamp(value, least, most) {
    return Math.min(most, Math.max(least, value));
}

/**
 * The map repeats every 360 degrees. This is the copy of a longitude that is closest to `near`.
 * @param {number} lon
 */
export function wrapped(lon, near = 0) {
    return lon - 360 * Math.round((lon - near) / 360);
}

/**
 * A box of the repeating map as the daemon takes it, with west > east across longitude 180.
 * @param {Box} box
 */
export function bboxParameter([west, south, east, north]) {
    const [left, right] = east - west >= 359.999 ? [-180, 180] : [wrapped(west), wrapped(east)];
    return [left, clamp(south, -90, 90), right, clamp(north, -90, 90)]
        .map((side) => side.toFixed(7)).join(",");
}

/**
 * The eastern half of a circle's rim, from north to south; the western half mirrors it. Each `lon`
 * is counted from the centre. An end at 180 means that the circle holds that pole.
 * @param {Place} centre
 * @param {number} radiusM
 * @returns {Place[]}
 */
export function halfRim(centre, radiusM) {
    const angle = Math.min(radiusM / EARTH_RADIUS_M, Math.PI - 1e-9);
    const [sinLat, cosLat] = [Math.sin(centre.lat * DEGREE), Math.cos(centre.lat * DEGREE)];
    return Array.from({length: RIM_STEPS + 1}, (_, step) => {
        const bearing = Math.PI * step / RIM_STEPS;
        const northward = Math.sin(angle) * Math.cos(bearing);
        const x = cosLat * Math.cos(angle) - sinLat * northward;
        const y = Math.abs(Math.sin(angle) * Math.sin(bearing));
        const z = sinLat * Math.cos(angle) + cosLat * northward;
        return {lat: Math.atan2(z, Math.hypot(x, y)) / DEGREE, lon: Math.atan2(y, x) / DEGREE};
    });
}

/**
 * The eastern half of the area inside a rim: the rim, and the edges of any pole that it holds.
 * @param {Place[]} rim
 * @returns {Place[]}
 */
export function halfDisc(rim) {
    const north = rim[0].lon > 90 ? [{lat: 90, lon: 180}] : [];
    const south = rim[RIM_STEPS].lon > 90 ? [{lat: -90, lon: 180}] : [];
    return [...north, ...rim, ...south];
}

/**
 * @param {Place} centre
 * @param {number} radiusM
 * @returns {Box}
 */
export function boxOfCircle(centre, radiusM) {
    const half = halfDisc(halfRim(centre, radiusM));
    const reach = Math.max(...half.map((place) => place.lon));
    return [centre.lon - reach, half[half.length - 1].lat, centre.lon + reach, half[0].lat];
}

/**
 * A box as the daemon gives it, made to run on past longitude 180 where it crosses that.
 * @param {Box} box
 * @returns {Box}
 */
export function unwrappedBox([west, south, east, north]) {
    return [west, south, east < west ? east + 360 : east, north];
}

/**
 * The box around some boxes, each taken at its copy that is closest to a longitude.
 * @param {Box[]} boxes at least one, with west <= east
 * @param {number} near
 * @returns {Box}
 */
export function boxAroundAll(boxes, near) {
    return boxes.reduce((all, [west, south, east, north]) => {
        const turn = wrapped((west + east) / 2, near) - (west + east) / 2;
        return [Math.min(all[0], west + turn), Math.min(all[1], south),
                Math.max(all[2], east + turn), Math.max(all[3], north)];
    }, [Infinity, Infinity, -Infinity, -Infinity]);
}

/**
 * @param {Place | {bbox: Box}} thing a point or a shape
 * @returns {Box}
 */
export function boxOf(thing) {
    return "bbox" in thing
        ? unwrappedBox(thing.bbox) : [thing.lon, thing.lat, thing.lon, thing.lat];
}
