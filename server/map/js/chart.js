// The map: its view, and the two canvases that show the collection and the search.
import {byId, say, sayProblem} from "./dom.js";
import {clamp, POLE_TO_POLE, wrapped} from "./globe.js";
import {paintGraticule} from "./graticule.js";
import {paintLights} from "./lights.js";
import {paintAnswer} from "./marks.js";
import {areaAround, Sheet} from "./sheet.js";
import {countIn, survey} from "./survey.js";
import {pointsText} from "./words.js";

/**
 * @import {Box, Hit, Place} from "./api.js"
 * @import {Answer} from "./search.js"
 * @import {Survey} from "./survey.js"
 * @typedef {Place & {zoom: number}} View
 */

/** Lights reach this far beyond the view, so that a short drag shows no edge. */
const MARGIN = 0.15;
/** Moves that follow each other this quickly cost one survey. */
const SETTLING_MS = 80;
const CLOSEST_FIT_ZOOM = 17;

function newMap() {
    const isCalm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    const map = L.map("map", {
        crs: POLE_TO_POLE, center: [20, 0], zoom: 2, minZoom: 0, maxZoom: 21, zoomSnap: 0.25,
        maxBounds: [[-92, -1e6], [92, 1e6]], maxBoundsViscosity: 1,
        zoomAnimation: !isCalm, inertia: !isCalm,
        zoomControl: false, attributionControl: false, doubleClickZoom: false, tap: false,
    });
    L.control.zoom({position: "topright"}).addTo(map);
    L.control.scale({imperial: false, maxWidth: 120}).addTo(map);
    return map;
}

export class Chart {
    #collection = "";
    /** @type {Survey} */
    #surveyed = {points: [], cells: []};
    /** @type {Answer | null} */
    #answer = null;
    /** @type {Hit | null} */
    #chosen = null;
    #surveying = new AbortController();

    map = newMap();

    // The names of hits would collide with those of the other points.
    #lights = new Sheet(this.map, "lights", MARGIN,
                        (frame) => paintLights(frame, this.#surveyed, !this.#answer));

    #marks = new Sheet(this.map, "marks", 0, (frame) => {
        paintGraticule(frame);
        if (this.#answer) {
            paintAnswer(frame, this.#answer, this.#chosen);
        }
    });

    /** @param {(place: Place) => void} onPick called for a click, or for Enter on the map */
    constructor(onPick) {
        const pick = (/** @type {L.LatLng} */ at) => onPick(this.#rounded(at));
        this.map.on("click", (/** @type {L.LeafletMouseEvent} */ event) => pick(event.latlng));
        this.map.on("move moveend", () => this.#marks.repaint());
        // The lights cost more, so they stretch with the map until the next survey is in.
        this.map.on("moveend", () => this.#resurvey());
        byId("map").addEventListener("keydown", (event) => {
            if (event.key === "Enter" && event.target === event.currentTarget) {
                pick(this.map.getCenter());
            }
        });
        this.#marks.repaint();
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
        this.#surveyed = {points: [], cells: []};
        this.#lights.repaint();
        this.#resurvey();
        byId("legend").hidden = byId("fit").hidden = !collection;
    }

    /** @param {Answer | null} answer */
    showAnswer(answer) {
        if (!answer !== !this.#answer) {
            this.#lights.repaint();
        }
        this.#answer = answer;
        this.choose(null);
    }

    /** @param {Hit | null} hit */
    choose(hit) {
        this.#chosen = hit;
        this.#marks.repaint();
    }

    async #resurvey() {
        this.#surveying.abort();
        const {signal} = this.#surveying = new AbortController();
        byId("map").setAttribute("aria-busy", "true");
        await new Promise((resolve) => setTimeout(resolve, SETTLING_MS));
        try {
            if (this.#collection) {
                const {box, worldWidth} = areaAround(this.map, MARGIN);
                this.#showSurvey(await survey(this.#collection, box, worldWidth, signal));
            }
        } catch (error) {
            sayProblem("map-problem", error);
        }
        byId("map").setAttribute("aria-busy", String(signal.aborted));
    }

    /** @param {Survey} surveyed */
    #showSurvey(surveyed) {
        this.#surveyed = surveyed;
        this.#lights.repaint();
        const count = countIn(surveyed, areaAround(this.map, 0).box);
        const text = surveyed.cells.length > 0
            ? `Density of about ${pointsText(Number(count.toPrecision(3)))}`
            : `${pointsText(count)} in view`;
        say("in-view", text);
        say("map-problem", "");
    }
}
