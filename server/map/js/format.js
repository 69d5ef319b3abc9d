// Numbers, distances, points and commands as people read and write them.

/** @import {Item, Kind} from "./api.js" */

/** The properties that can name a point or a shape, best first. */
export const NAME_FIELDS = ["name", "Name", "NAME", "title", "label"];

/** @type {Record<string, number>} */
const METRES_PER_UNIT = {"": 1, m: 1, km: 1000, mi: 1609.344, ft: 0.3048, nmi: 1852};

const GROUPED = new Intl.NumberFormat("en");
const THREE_DIGITS = new Intl.NumberFormat("en", {maximumSignificantDigits: 3});

/** @param {number} count */
export function countText(count) {
    return GROUPED.format(count);
}

/**
 * @param {number} count
 * @param {Kind | "fences"} plural
 */
export function amountText(count, plural) {
    return `${countText(count)} ${count === 1 ? plural.slice(0, -1) : plural}`;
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

/** @param {Item} item */
export function nameField(item) {
    return NAME_FIELDS.find((field) => item.properties?.[field]);
}

/** @param {Item} item */
export function nameOf(item) {
    const field = nameField(item);
    return field ? valueText(item.properties?.[field]) : item.id;
}

/** @param {Item} item gives its name for the map, where an id that the daemon made is only noise */
export function labelOf(item) {
    return !nameField(item) && /^\d[0-9a-z]{19}$/.test(item.id) ? "" : nameOf(item);
}

/** @param {string} word */
export function shellQuoted(word) {
    return `'${word.replaceAll("'", "'\\''")}'`;
}
