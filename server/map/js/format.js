// Numbers, distances, points and commands as people read and write them.

/** @import {Item, Kind} from "./api.js" */

/** The properties that name a point or a shape, best first. */
const NAME_FIELDS = ["name", "Name", "NAME", "title", "label"];
/** What GIS files call them, best first: NAME_EN, Naam, SITE_NAME, StopName, LAD23NM. */
const NAME_LIKES = [/^name[_:]en$/i, /^(title|label|nom|nombre|nome|naam|navn|namn|nazwa)$/i,
                    /^name|name$|_name_|^nom_|\dnm$/i];
const MOST_NAME_LIKES = 4;
const GENERATED_ID = /^\d[0-9a-z]{19}$/;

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

/**
 * The properties to look in for a name, best first.
 * @param {string[]} fields those that there are
 */
export function nameFieldsAmong(fields) {
    // The parameter `fields` has its own use for dots and commas. Sorted, all items agree.
    const plain = fields.filter((key) => !NAME_FIELDS.includes(key) && !/[.,]/.test(key)).sort();
    const likes = new Set(NAME_LIKES.flatMap((like) => plain.filter((key) => like.test(key))));
    return [...NAME_FIELDS, ...[...likes].slice(0, MOST_NAME_LIKES)];
}

/** @param {Item} item */
export function nameField({id, properties = {}}) {
    // An id that somebody chose, such as "van7", is a better name than its `driver_name`.
    const isMute = GENERATED_ID.test(id) || /^\d+$/.test(id);
    return (isMute ? nameFieldsAmong(Object.keys(properties)) : NAME_FIELDS)
        .find((field) => properties[field] && valueText(properties[field]).trim());
}

/** @param {Item} item */
export function nameOf(item) {
    const field = nameField(item);
    return field ? valueText(item.properties?.[field]) : item.id;
}

/** @param {Item} item gives its name for the map, where an id that the daemon made is only noise */
export function labelOf(item) {
    return !nameField(item) && GENERATED_ID.test(item.id) ? "" : nameOf(item);
}

/** @param {string} word */
export function shellQuoted(word) {
    return `'${word.replaceAll("'", "'\\''")}'`;
}
