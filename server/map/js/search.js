// Turns a query into requests, and their replies into an answer.
import {getJson, request, routeOf} from "./api.js";
import {metresOf} from "./format.js";

/**
 * @import {Hit, Place, Plan} from "./api.js"
 * @import {Query} from "./form.js"
 *
 * @typedef {object} Answer
 * @property {string} url of the first page
 * @property {string[]} where
 * @property {Place} centre
 * @property {number} radiusM as asked, or else out to the farthest hit
 * @property {Hit[]} hits
 * @property {number} total of all pages
 * @property {string | null} next
 * @property {Plan} [plan]
 * @property {number} elapsedMs
 */

/** @param {string} text */
function centreOf(text) {
    const parts = text.split(/[\s,]+/);
    if (parts.length !== 2 || !parts.every((part) => Number.isFinite(Number(part)))) {
        throw new Error("Write the centre as latitude, longitude: for example 48.86, 2.29.");
    }
    return {lat: parts[0], lon: parts[1]};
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
 * @param {string} collection
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
export async function search(collection, query, signal) {
    const {mode, k, radius, q, where} = query;
    const centre = centreOf(query.centre);
    const isRadius = mode === "radius";
    const selection = {...centre, ...(isRadius ? {radius} : k && {k}), ...(q && {q}), where};
    const url = routeOf(collection, mode, {...selection, explain: query.explain ? 1 : []});
    const {text, elapsedMs} = await request(url, {signal});
    const reply = JSON.parse(text, keepDigits);
    /** @type {Hit[]} */
    const hits = reply.results;
    const next = isRadius ? reply.next : null;
    const total = next
        ? (await getJson(routeOf(collection, "count", selection), signal)).count : hits.length;
    return {
        url, where, hits, total, next, elapsedMs, plan: reply.plan,
        centre: {lat: Number(centre.lat), lon: Number(centre.lon)},
        radiusM: isRadius ? metresOf(radius) : hits.at(-1)?.distance_m ?? 0,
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
