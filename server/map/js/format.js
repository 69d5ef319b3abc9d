// Numbers, distances, points and commands as people read and write them.

/** @import {Point} from "./api.js" */

/** The properties that can name a point, best first. */
export const NAME_FIELDS = ["name", "Name", "NAME", "title", "label"];

/** @type {Record<string, number>} */
const METRES_PER_UNIT = {"": 1, m: 1, km: 1000, mi: 1609.344, ft: 0.3048, nmi: 1852};

const GROUPED = new Intl.NumberFormat("en");
const THREE_DIGITS = new Intl.NumberFormat("en", {maximumSignificantDigits: 3});

/** @param {number} count */
export function countText(count) {
    return GROUPED.format(count);
}

/** @param {number} count */
export function pointsText(count) {
    return `${countText(count)} ${count === 1 ? "point" : "points"}`;
}

/** @param {number} value */
function roughly(value) {
    return value < 100 ? THREE_DIGITS.format(value) : countText(Math.round(value));
}

/** @param {number} metres */
export function distanceText(metres) {
    return metres < 999.5 ? `${roughly(metres)} m` : `${roughly(metres / 1000)} km`;
}

/** @param {number} bytes */
export function sizeText(bytes) {
    return bytes < 1e6 ? `${roughly(bytes / 1e3)} kB` : `${roughly(bytes / 1e6)} MB`;
}

/** @param {string} distance one that the daemon has accepted, such as "3km" */
export function metresOf(distance) {
    const unit = /[a-z]*$/.exec(distance.trim().toLowerCase())?.[0] ?? "";
    return parseFloat(distance) * METRES_PER_UNIT[unit];
}

/** @param {unknown} value a property's */
export function valueText(value) {
    return typeof value === "string" ? value : JSON.stringify(value);
}

/** @param {Point} point */
export function nameField(point) {
    return NAME_FIELDS.find((field) => point.properties?.[field]);
}

/** @param {Point} point */
export function nameOf(point) {
    const field = nameField(point);
    return field ? valueText(point.properties?.[field]) : point.id;
}

/** @param {string} word */
export function shellQuoted(word) {
    return `'${word.replaceAll("'", "'\\''")}'`;
}
