// Joins the map, the form, the results and the URL.
import {readAddress, writeAddress} from "./address.js";
import {curlLine, getJson, routeOf, urlOf} from "./api.js";
import {Chart} from "./chart.js";
import {byId, input, say, sayProblem} from "./dom.js";
import {fillForm, readForm} from "./form.js";
import {boxOfCircle} from "./globe.js";
import {showResults} from "./results.js";
import {search, searchOn} from "./search.js";
import {extentOf} from "./survey.js";
import {offerTiles} from "./tiles.js";
import {Importer} from "./upload.js";
import {countText} from "./words.js";

/** @import {Answer} from "./search.js" */

const EMPTY_POLL_MS = 2000;

const picker = byId("collection", HTMLSelectElement);
const chart = new Chart(async (place) => {
    input("centre").value = `${place.lat}, ${place.lon}`;
    await ask();
    // On a phone the form fills the panel, and the hits would stay out of sight.
    if (byId("answer").getBoundingClientRect().top > 0.7 * innerHeight) {
        byId("answer").scrollIntoView();
    }
});

/** @type {import("./api.js").Collection[]} */
let collections = [];
/** The question as last asked; the form may hold a newer one that is half typed. */
let question = readAddress().question;
/** @type {Answer | null} */
let answer = null;
let asking = new AbortController();
let pollTimer = 0;

function remember() {
    if (picker.value) {
        writeAddress({collection: picker.value, view: chart.view, question});
    }
}

/**
 * @param {Answer | null} shown
 * @param {number} keptRows
 */
function show(shown, keptRows = 0) {
    answer = shown;
    chart.showAnswer(answer);
    byId("answer").hidden = !answer;
    byId("hint").hidden = !picker.value || Boolean(question.centre);
    if (answer) {
        showResults(answer, chart, keptRows);
    }
}

/**
 * Shows the answer of the latest request only, or why there is none.
 * @param {(signal: AbortSignal) => Promise<Answer> | null} run
 */
async function showOutcome(run, keptRows = 0) {
    asking.abort();
    const {signal} = asking = new AbortController();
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
    const {map} = chart;
    const size = map.getSize();
    const above = map.containerPointToLatLng([size.x / 2, (size.y - size.x / 4) / 2]);
    const metres = Math.max(1, Number(map.distance(map.getCenter(), above).toPrecision(1)));
    return metres < 1000 ? `${metres}m` : `${metres / 1000}km`;
}

function ask() {
    if (input("mode-radius").checked && !input("radius").value.trim()) {
        input("radius").value = fittingRadius();
    }
    question = readForm();
    remember();
    return showOutcome((signal) =>
        picker.value && question.centre ? search(picker.value, question, signal) : null);
}

function fitAnswer() {
    if (answer) {
        chart.fit(boxOfCircle(answer.centre, answer.radiusM));
    }
}

async function fitData() {
    const collection = picker.value;
    const extent = await extentOf(collection).catch((error) => sayProblem("map-problem", error));
    if (extent && collection === picker.value) {
        chart.fit(extent);
    }
}

/** Returns whether there are any. If not, the panel says how to begin, or what is in the way. */
async function listCollections() {
    clearTimeout(pollTimer);
    let isListed = true;
    try {
        collections = (await getJson(urlOf("v1"))).collections;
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
        pollTimer = setTimeout(() => open(readAddress()), EMPTY_POLL_MS);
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

/** @param {import("./address.js").State} state */
async function open(state) {
    const hasAny = await listCollections();
    const isKnown = collections.some(({name}) => name === state.collection);
    if (isKnown) {
        picker.value = state.collection;
    }
    document.title = hasAny ? `${picker.value} · zgeo` : "zgeo";
    fillForm(state.question);
    question = state.question;
    chart.showCollection(picker.value);
    if (state.view) {
        chart.view = state.view;
    } else if (hasAny && !question.centre) {
        await fitData();
    }
    await ask();
    if (!state.view) {
        fitAnswer();
    }
    if (hasAny && state.collection && !isKnown) {
        say("problem", `There is no collection "${state.collection}"; this is "${picker.value}".`);
    }
}

/** @param {string} collection */
function openAfresh(collection) {
    return open({collection, view: null, question: {...readForm(), centre: "", q: "", where: []}});
}

byId("search").addEventListener("submit", async (event) => {
    event.preventDefault();
    const {lat, lon} = chart.view;
    input("centre").value ||= `${lat}, ${lon}`;
    await ask();
    if (answer) {
        chart.reveal(answer.centre);
    }
});
byId("more").addEventListener("click", () => {
    showOutcome((signal) => answer && searchOn(answer, signal), answer?.hits.length);
});
for (const id of ["mode-nearest", "mode-radius", "explain"]) {
    byId(id).addEventListener("change", ask);
}
byId("zoom").addEventListener("click", fitAnswer);
byId("fit").addEventListener("click", fitData);
byId("retry").addEventListener("click", () => open(readAddress()));
picker.addEventListener("change", () => openAfresh(picker.value));
addEventListener("hashchange", () => open(readAddress()));
chart.map.on("moveend", remember);

new Importer(() => collections, openAfresh);
offerTiles(chart.map).catch((error) => sayProblem("map-problem", error));
open(readAddress());
