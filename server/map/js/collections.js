// The list of collections, and what the panel says where there are none.
import {curlLine, getJson, routeOf, urlOf} from "./api.js";
import {byId, say, sayProblem} from "./dom.js";
import {amountText, countText, nameFieldsAmong} from "./format.js";

/** @import {Collection} from "./api.js" */

export const picker = byId("collection", HTMLSelectElement);

/** @type {Collection[]} */
let collections = [];

export function allCollections() {
    return collections;
}

export function shapeCollections() {
    return collections.filter(({kind}) => kind === "shapes").map(({name}) => name);
}

export function chosenCollection() {
    return collections.find(({name}) => name === picker.value) ?? null;
}

/** @param {string} collection gives the value of `fields` that fetches just the names */
export function nameFieldsOf(collection) {
    const fields = collections.find(({name}) => name === collection)?.fields ?? {};
    return nameFieldsAmong(Object.keys(fields)).join(",");
}

function showFirstSteps() {
    const curl = curlLine(routeOf("places", "points"));
    say("first-point", `${curl} -d '{"lat":48.8584,"lon":2.2945,"name":"Eiffel Tower"}'`);
    say("first-file", `${curl} -T places.csv`);
}

/** @param {string} chosen */
function fillPicker(chosen) {
    picker.replaceChildren(...collections.map(({name, count, kind}) => new Option(
        `${name} · ${kind === "shapes" ? amountText(count, kind) : countText(count)}`, name)));
    picker.value = chosen;
}

/**
 * Takes up what has been written from elsewhere, as long as the chosen collection is still there.
 * @returns {Promise<boolean>} whether the list has changed
 */
export async function renewCollections() {
    /** @type {Collection[]} */
    const listed = (await getJson(urlOf("v1"))).collections;
    const hasNews = JSON.stringify(listed) !== JSON.stringify(collections) &&
        listed.some(({name}) => name === picker.value);
    if (hasNews) {
        collections = listed;
        fillPicker(picker.value);
    }
    return hasNews;
}

/**
 * @param {string} wanted the one to choose; failing that, the largest, of points if any
 * @returns {Promise<boolean>} whether the daemon gave its list
 */
export async function listCollections(wanted) {
    let isListed = true;
    try {
        collections = (await getJson(urlOf("v1"))).collections;
    } catch (error) {
        [collections, isListed] = [[], false];
        sayProblem("locked-reason", error);
    }
    const bySize = [...collections].sort((a, b) => b.count - a.count);
    const chosen = collections.find(({name}) => name === wanted) ??
        bySize.find(({kind}) => kind === "points") ?? bySize.at(0);
    fillPicker(chosen?.name ?? "");
    picker.hidden = byId("search").hidden = byId("layers").hidden = !chosen;
    byId("locked").hidden = isListed;
    byId("welcome").hidden = !isListed || Boolean(chosen);
    showFirstSteps();
    return isListed;
}
