// Joins the map, the form, the results and the URL.
import {curlLine, getJson, routeOf, urlOf} from "./api.js";
import {byId, input, say, sayProblem} from "./dom.js";
import {fillForm, readForm} from "./form.js";
import {countText} from "./format.js";
import {boxOfCircle} from "./globe.js";
import {MapView} from "./map_view.js";
import {showResults} from "./results.js";
import {search, searchNextPage} from "./search.js";
import {offerTiles} from "./tiles.js";
import {Importer} from "./upload.js";
import {readUrlState, writeUrlState} from "./url_state.js";
import {extentOf} from "./viewport.js";

/** @import {Answer} from "./search.js" */

const EMPTY_POLL_MS = 2000;

const picker = byId("collection", HTMLSelectElement);
const mapView = new MapView(async (place) => {
    input("centre").value = `${place.lat}, ${place.lon}`;
    await runSearch();
    // On a phone the form fills the panel, and the hits would stay out of sight.
    if (byId("answer").getBoundingClientRect().top > 0.7 * innerHeight) {
        byId("answer").scrollIntoView();
    }
});

/** @type {import("./api.js").Collection[]} */
let collections = [];
/** The query as last asked; the form may hold a newer one that is half typed. */
let query = readUrlState().query;
/** @type {Answer | null} */
let answer = null;
let searching = new AbortController();
let pollTimer = 0;

function saveToUrl() {
    if (picker.value) {
        writeUrlState({collection: picker.value, view: mapView.view, query});
    }
}

/**
 * @param {Answer | null} shown
 * @param {number} keptRows
 */
function show(shown, keptRows = 0) {
    answer = shown;
    mapView.showAnswer(answer);
    byId("answer").hidden = !answer;
    byId("hint").hidden = !picker.value || Boolean(query.centre);
    if (answer) {
        showResults(answer, mapView, keptRows);
    }
}

/**
 * Shows the answer of the latest request only, or why there is none.
 * @param {(signal: AbortSignal) => Promise<Answer> | null} run
 */
async function showOutcome(run, keptRows = 0) {
    searching.abort();
    const {signal} = searching = new AbortController();
    byId("answer").setAttribute("aria-busy", "true");
    say("problem", "");
    try {
        show(await run(signal), keptRows);
    } catch (error) {
        if (signal.aborted) {
            return;
        }
        show(null);
        sayProblem("problem", error);
    }
    byId("answer").setAttribute("aria-busy", "false");
}

/** A round distance whose circle sits well in the view. */
function fittingRadius() {
    const {map} = mapView;
    const size = map.getSize();
    const above = map.containerPointToLatLng([size.x / 2, (size.y - size.x / 4) / 2]);
    const metres = Math.max(1, Number(map.distance(map.getCenter(), above).toPrecision(1)));
    return metres < 1000 ? `${metres}m` : `${metres / 1000}km`;
}

function runSearch() {
    if (input("mode-radius").checked && !input("radius").value.trim()) {
        input("radius").value = fittingRadius();
    }
    query = readForm();
    saveToUrl();
    return showOutcome((signal) =>
        picker.value && query.centre ? search(picker.value, query, signal) : null);
}

function fitAnswer() {
    if (answer) {
        mapView.fit(boxOfCircle(answer.centre, answer.radiusM));
    }
}

async function fitData() {
    const collection = picker.value;
    const extent = await extentOf(collection).catch((error) => sayProblem("map-problem", error));
    if (extent && collection === picker.value) {
        mapView.fit(extent);
    }
}

/** Returns whether there are any. If not, the panel says how to begin, or what is in the way. */
async function listCollections() {
    clearTimeout(pollTimer);
    let isListed = true;
    try {
        /** @type {import("./api.js").Collection[]} */
        const all = (await getJson(urlOf("v1"))).collections;
        collections = all.filter(({kind}) => kind === "points");
    } catch (error) {
        [collections, isListed] = [[], false];
        sayProblem("locked-reason", error);
    }
    picker.replaceChildren(...collections.map(({name, count}) =>
        new Option(`${name} · ${countText(count)}`, name)));
    const isEmpty = collections.length === 0;
    picker.hidden = byId("search").hidden = isEmpty;
    byId("locked").hidden = isListed;
    byId("welcome").hidden = !isListed || !isEmpty;
    if (isListed && isEmpty) {
        showFirstSteps();
        pollTimer = setTimeout(() => open(readUrlState()), EMPTY_POLL_MS);
    }
    return !isEmpty;
}

function showFirstSteps() {
    const curl = curlLine(routeOf("places", "points"));
    const lines = {
        "first-point": `${curl} -d '{"lat":48.8584,"lon":2.2945,"name":"Eiffel Tower"}'`,
        "first-file": `${curl} -T places.csv`,
    };
    for (const [id, line] of Object.entries(lines)) {
        if (byId(id).textContent !== line) { // writing it again would undo the user's selection
            say(id, line);
        }
    }
}

/** @param {import("./url_state.js").State} state */
async function open(state) {
    const hasAny = await listCollections();
    const isKnown = collections.some(({name}) => name === state.collection);
    if (isKnown) {
        picker.value = state.collection;
    }
    document.title = hasAny ? `${picker.value} · zgeo` : "zgeo";
    fillForm(state.query);
    query = state.query;
    mapView.showCollection(picker.value);
    if (state.view) {
        mapView.view = state.view;
    } else if (hasAny && !query.centre) {
        await fitData();
    }
    await runSearch();
    if (!state.view) {
        fitAnswer();
    }
    if (hasAny && state.collection && !isKnown) {
        say("problem", `There is no collection "${state.collection}"; this is "${picker.value}".`);
    }
}

/** @param {string} collection */
function openAfresh(collection) {
    return open({collection, view: null, query: {...readForm(), centre: "", q: "", where: []}});
}

byId("search").addEventListener("submit", async (event) => {
    event.preventDefault();
    const {lat, lon} = mapView.view;
    input("centre").value ||= `${lat}, ${lon}`;
    await runSearch();
    if (answer) {
        mapView.reveal(answer.centre);
    }
});
byId("more").addEventListener("click", () => {
    showOutcome((signal) => answer && searchNextPage(answer, signal), answer?.hits.length);
});
for (const id of ["mode-nearest", "mode-radius", "explain"]) {
    byId(id).addEventListener("change", runSearch);
}
byId("zoom").addEventListener("click", fitAnswer);
byId("fit").addEventListener("click", fitData);
byId("retry").addEventListener("click", () => open(readUrlState()));
picker.addEventListener("change", () => openAfresh(picker.value));
addEventListener("hashchange", () => open(readUrlState()));
mapView.map.on("moveend", saveToUrl);

new Importer(() => collections, openAfresh);
offerTiles(mapView.map).catch((error) => sayProblem("map-problem", error));
open(readUrlState());
