// Joins the map, the form, the results and the URL.
import {
    allCollections, chosenCollection, listCollections, picker, renewCollections, shapeCollections,
} from "./collections.js";
import {isDrawn, placesText, shapeText} from "./corners.js";
import {byId, input, say, sayProblem} from "./dom.js";
import {chooseMode, fillForm, MODES, readForm} from "./form.js";
import {fitAnswer, moveToAnswer} from "./framing.js";
import {wrapped} from "./globe.js";
import {MapView} from "./map_view.js";
import {scrollToResults} from "./results.js";
import {Saver} from "./save.js";
import {isComplete} from "./search.js";
import {Searcher} from "./searcher.js";
import {Sketch} from "./sketch.js";
import {offerTiles} from "./tiles.js";
import {Importer} from "./upload.js";
import {readUrlState, writeUrlState} from "./url_state.js";
import {extentOf} from "./viewport.js";
import {Watcher} from "./watcher.js";
import {zonePicker, Zones} from "./zones.js";

const EMPTY_POLL_MS = 2000;

const mapView = new MapView(pick);
const zones = new Zones(mapView);
const searcher = new Searcher(mapView, () => zones.sources, searchInZone);
const watcher = new Watcher(mapView, searcher, zones);
const sketch = new Sketch(mapView, async () => await runSearch() && scrollToResults());
const saver = new Saver(showSaved);

/** The query as last asked; the form may hold a newer one that is half typed. */
let query = readUrlState().query;
let pollTimer = 0;
let openings = 0;

/** @param {unknown} error */
function sayOnMap(error) {
    sayProblem("map-problem", error);
}

function saveToUrl() {
    if (picker.value) {
        writeUrlState({collection: picker.value, zones: zonePicker.value,
                       isLive: watcher.live.choice, view: mapView.view, query});
    }
}

/** @param {number} share of the view's width; gives a round distance of about that length */
function fittingDistance(share) {
    const {map} = mapView;
    const size = map.getSize();
    const above = map.containerPointToLatLng([size.x / 2, size.y / 2 - size.x * share]);
    const metres = Math.max(1, Number(map.distance(map.getCenter(), above).toPrecision(1)));
    return metres < 1000 ? `${metres}m` : `${metres / 1000}km`;
}

/** @param {string} near stands in for an empty centre */
function runSearch(near = query.near) {
    const {mode, centre, radius} = readForm();
    if (!radius && (mode === "radius" || mode === "route")) {
        input("radius").value = fittingDistance(mode === "radius" ? 1 / 8 : 1 / 30);
    }
    query = {...readForm(), near: centre || isDrawn(mode) ? "" : near};
    saveToUrl();
    sketch.show(query);
    say("saved", "");
    return searcher.run(chosenCollection(), query);
}

async function searchAndMove() {
    const answer = await runSearch(placesText([mapView.view]));
    if (answer) {
        moveToAnswer(mapView, answer);
        scrollToResults();
    }
}

function closeSearch() {
    fillForm({...readForm(), centre: "", corners: "", q: "", where: []},
             chosenCollection()?.kind ?? "points");
    byId("map").focus(); // the button that was pressed is about to go
    runSearch("");
}

/** @param {L.LatLng} at */
function pick(at) {
    if (isDrawn(readForm().mode)) {
        sketch.add(at);
    } else {
        input("centre").value = placesText([mapView.rounded({lat: at.lat, lon: wrapped(at.lng)})]);
        searchAndMove();
    }
}

/** @param {import("./search.js").Zone} zone */
function searchInZone({collection, id}) {
    fillForm({...readForm(), mode: "zone", corners: shapeText(collection, id)},
             chosenCollection()?.kind ?? "points");
    byId("zoom").focus(); // the button that was pressed is about to go
    searchAndMove();
}

/**
 * @param {string} collection
 * @param {string} id
 */
async function showSaved(collection, id) {
    await listCollections(picker.value);
    zones.offer(picker.value, collection === picker.value ? zonePicker.value : collection);
    mapView.refetch(true);
    await runSearch();
    say("saved", `Saved as ${collection}/${id}.`);
    byId("saved").scrollIntoView({block: "nearest"});
}

/** The user may be back from a terminal, having imported a file there. */
async function catchUp() {
    if (chosenCollection() && await renewCollections()) {
        zones.offer(picker.value, zonePicker.value);
        mapView.refetch(true);
    }
}

async function fitData() {
    const collection = chosenCollection();
    const extent = collection && await extentOf(collection).catch(sayOnMap);
    if (extent && collection.name === picker.value) {
        mapView.fit(extent);
    }
}

/** @param {import("./url_state.js").State} state */
async function open(state) {
    const opening = ++openings;
    clearTimeout(pollTimer);
    const isListed = await listCollections(state.collection);
    const collection = chosenCollection();
    if (isListed && !collection) {
        pollTimer = setTimeout(() => open(readUrlState()), EMPTY_POLL_MS);
    }
    document.title = collection ? `${collection.name} · zgeo` : "zgeo";
    fillForm(state.query, collection?.kind ?? "points");
    query = state.query;
    zones.offer(picker.value, state.zones);
    const watching = watcher.open(collection, state.isLive).catch(sayOnMap);
    mapView.showCollection(collection);
    if (state.view) {
        mapView.view = state.view;
    }
    await Promise.all([watching, !state.view && !isComplete(query) && fitData()]);
    if (opening === openings) {
        await searchAsOpened(state);
    }
}

/** @param {import("./url_state.js").State} state */
async function searchAsOpened({collection, view, query: {near, q, where}}) {
    const hasWords = q || where.length > 0;
    const answer = await runSearch(near || (hasWords ? placesText([mapView.view]) : ""));
    if (answer && !view) {
        fitAnswer(mapView, answer);
    }
    if (picker.value && collection && collection !== picker.value) {
        say("problem", `There is no collection "${collection}"; this is "${picker.value}".`);
    }
}

/** @param {string} collection */
function openAfresh(collection) {
    const form = readForm();
    const {mode = "", radius = ""} = form.mode === "radius" ? form : {};
    return open({collection, zones: "", isLive: null, view: null,
                 query: {...form, mode, radius, centre: "", corners: "", q: "", where: []}});
}

byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    const {mode, centre, q, where} = readForm();
    // Whoever types only a name looks for that shape, which will hardly hold the view's middle.
    if (mode === "containing" && !centre && (q || where.length > 0)) {
        chooseMode("nearest");
    }
    searchAndMove();
});
for (const id of [...MODES.map((mode) => `mode-${mode}`), "explain"]) {
    byId(id).addEventListener("change", () => runSearch());
}
zonePicker.addEventListener("change", () => {
    zones.show();
    runSearch();
});
byId("save").addEventListener("click", () => saver.offer(
    query, shapeCollections(),
    chosenCollection()?.kind === "shapes" ? picker.value : zonePicker.value));
byId("zoom").addEventListener("click",
                              () => searcher.answer && fitAnswer(mapView, searcher.answer));
byId("close").addEventListener("click", closeSearch);
byId("live").addEventListener("change", saveToUrl);
byId("fit").addEventListener("click", fitData);
byId("retry").addEventListener("click", () => open(readUrlState()));
picker.addEventListener("change", () => openAfresh(picker.value));
addEventListener("hashchange", () => open(readUrlState()));
addEventListener("focus", () => catchUp().catch(sayOnMap));
mapView.map.on("moveend", saveToUrl);

new Importer(allCollections, openAfresh);
offerTiles(mapView.map, (isShown) => mapView.coastline.cover(isShown)).catch(sayOnMap);
mapView.coastline.load().catch(sayOnMap);
open(readUrlState());
