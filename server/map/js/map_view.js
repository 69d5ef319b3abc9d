// The map: its view, and the two canvases that show the collection and the search.
import {areaAround, CanvasLayer} from "./canvas.js";
import {paintDensity} from "./density.js";
import {byId, say, sayProblem} from "./dom.js";
import {pointsText} from "./format.js";
import {clamp, POLE_TO_POLE, wrapped} from "./globe.js";
import {paintGraticule} from "./graticule.js";
import {paintAnswer} from "./search_layer.js";
import {countIn, fetchViewport} from "./viewport.js";

/**
 * @import {Box, Hit, Place} from "./api.js"
 * @import {Answer} from "./search.js"
 * @import {ViewportData} from "./viewport.js"
 * @typedef {Place & {zoom: number}} View
 */

/** The density layer reaches this far beyond the view, so that a short drag shows no edge. */
const MARGIN = 0.15;
/** Moves that follow each other this quickly cost one fetch. */
const DEBOUNCE_MS = 80;
const CLOSEST_FIT_ZOOM = 17;

function newMap() {
    const reducesMotion = matchMedia("(prefers-reduced-motion: reduce)").matches;
    const map = L.map("map", {
        crs: POLE_TO_POLE, center: [20, 0], zoom: 2, minZoom: 0, maxZoom: 21, zoomSnap: 0.25,
        maxBounds: [[-92, -1e6], [92, 1e6]], maxBoundsViscosity: 1,
        zoomAnimation: !reducesMotion, inertia: !reducesMotion,
        zoomControl: false, attributionControl: false, doubleClickZoom: false, tap: false,
    });
    L.control.zoom({position: "topright"}).addTo(map);
    L.control.scale({imperial: false, maxWidth: 120}).addTo(map);
    return map;
}

export class MapView {
    #collection = "";
    /** @type {ViewportData} */
    #fetched = {points: [], cells: []};
    /** @type {Answer | null} */
    #answer = null;
    /** @type {Hit | null} */
    #highlighted = null;
    #fetching = new AbortController();

    map = newMap();

    // The names of hits would collide with those of the other points.
    #densityLayer = new CanvasLayer(this.map, "density-layer", MARGIN,
                                    (frame) => paintDensity(frame, this.#fetched, !this.#answer));

    #searchLayer = new CanvasLayer(this.map, "search-layer", 0, (frame) => {
        paintGraticule(frame);
        if (this.#answer) {
            paintAnswer(frame, this.#answer, this.#highlighted);
        }
    });

    /** @param {(place: Place) => void} onPick called for a click, or for Enter on the map */
    constructor(onPick) {
        const pick = (/** @type {L.LatLng} */ at) => onPick(this.#rounded(at));
        this.map.on("click", (/** @type {L.LeafletMouseEvent} */ event) => pick(event.latlng));
        this.map.on("move moveend", () => this.#searchLayer.repaint());
        // The density layer costs more, so it stretches with the map until the next fetch is in.
        this.map.on("moveend", () => this.#refetch());
        byId("map").addEventListener("keydown", (event) => {
            if (event.key === "Enter" && event.target === event.currentTarget) {
                pick(this.map.getCenter());
            }
        });
        this.#searchLayer.repaint();
    }

    /**
     * With no more digits than a pixel can tell apart.
     * @param {L.LatLng} at
     */
    #rounded({lat, lng}) {
        const digits = clamp(Math.ceil(this.map.getZoom() * Math.log10(2) + 0.5), 1, 7);
        return {lat: Number(clamp(lat, -90, 90).toFixed(digits)),
                lon: Number(wrapped(lng).toFixed(digits))};
    }

    /** @returns {View} */
    get view() {
        return {...this.#rounded(this.map.getCenter()), zoom: this.map.getZoom()};
    }

    set view({lat, lon, zoom}) {
        this.map.setView([clamp(lat, -90, 90), wrapped(lon)], zoom, {animate: false});
    }

    /** @param {Box} box */
    fit([west, south, east, north]) {
        const padding = this.map.getSize().multiplyBy(east - west > 270 ? 0 : 0.1);
        this.map.fitBounds([[south, west], [north, east]],
                           {padding: [padding.x, padding.y], maxZoom: CLOSEST_FIT_ZOOM,
                            animate: false});
    }

    /** @param {Place} place is brought into view if it is not */
    reveal({lat, lon}) {
        const copy = L.latLng(lat, wrapped(lon, this.map.getCenter().lng));
        if (!this.map.getBounds().contains(copy)) {
            this.map.panTo(copy);
        }
    }

    /** @param {string} collection empty for none */
    showCollection(collection) {
        this.#collection = collection;
        this.#fetched = {points: [], cells: []};
        this.#densityLayer.repaint();
        this.#refetch();
        byId("legend").hidden = byId("fit").hidden = !collection;
    }

    /** @param {Answer | null} answer */
    showAnswer(answer) {
        if (!answer !== !this.#answer) {
            this.#densityLayer.repaint();
        }
        this.#answer = answer;
        this.highlight(null);
    }

    /** @param {Hit | null} hit */
    highlight(hit) {
        this.#highlighted = hit;
        this.#searchLayer.repaint();
    }

    async #refetch() {
        this.#fetching.abort();
        const {signal} = this.#fetching = new AbortController();
        byId("map").setAttribute("aria-busy", "true");
        await new Promise((resolve) => setTimeout(resolve, DEBOUNCE_MS));
        try {
            if (this.#collection) {
                const {box, worldWidth} = areaAround(this.map, MARGIN);
                this.#showFetched(await fetchViewport(this.#collection, box, worldWidth, signal));
            }
        } catch (error) {
            sayProblem("map-problem", error);
        }
        byId("map").setAttribute("aria-busy", String(signal.aborted));
    }

    /** @param {ViewportData} fetched */
    #showFetched(fetched) {
        this.#fetched = fetched;
        this.#densityLayer.repaint();
        const count = countIn(fetched, areaAround(this.map, 0).box);
        const text = fetched.cells.length > 0
            ? `Density of about ${pointsText(Number(count.toPrecision(3)))}`
            : `${pointsText(count)} in view`;
        say("in-view", text);
        say("map-problem", "");
    }
}
