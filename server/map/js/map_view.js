// The map: its view, and the layers that show the collection, the search and what happens live.
import {areaAround, CanvasLayer, REDUCES_MOTION} from "./canvas.js";
import {Coastline} from "./coastline.js";
import {namesShape, shapeIn} from "./corners.js";
import {paintDensity} from "./density.js";
import {byId, say, sayProblem} from "./dom.js";
import {paintFences} from "./fence_layer.js";
import {amountText} from "./format.js";
import {boxAroundAll, clamp, POLE_TO_POLE, wrapped} from "./globe.js";
import {paintGraticule} from "./graticule.js";
import {Motion} from "./motion.js";
import {Pulses} from "./pulses.js";
import {paintRegion} from "./region.js";
import {paintAnswer, SEARCH_PAINT} from "./search_layer.js";
import {ShapeLayer} from "./shape_layer.js";
import {countIn, fetchViewport} from "./viewport.js";

/**
 * @import {Box, Collection, Place} from "./api.js"
 * @import {Frame} from "./canvas.js"
 * @import {Fence} from "./fences.js"
 * @import {Region} from "./region.js"
 * @import {Answer} from "./search.js"
 * @import {ViewportData} from "./viewport.js"
 * @typedef {Place & {zoom: number}} View
 */

/** The density layer reaches this far beyond the view, so that a short drag shows no edge. */
const MARGIN = 0.15;
/** Moves that follow each other this quickly cost one fetch. */
const DEBOUNCE_MS = 80;
const CLOSEST_FIT_ZOOM = 17;
/** What the buttons and the legend cover of the top and the bottom. */
const CONTROLS_PX = 52;
/** A little longer than from poll to poll, so that a point in motion never halts. */
const GLIDE_MS = 1200;
/** A stack of zones would hide a few points, but the glow of more would hide the zones. */
const MOST_ABOVE_ZONES = 2000;

function newMap() {
    const map = L.map("map", {
        crs: POLE_TO_POLE, center: [20, 0], zoom: 2, minZoom: 0, maxZoom: 21, zoomSnap: 0.25,
        maxBounds: [[-92, -1e6], [92, 1e6]], maxBoundsViscosity: 1,
        zoomAnimation: !REDUCES_MOTION, inertia: !REDUCES_MOTION,
        zoomControl: false, attributionControl: false, doubleClickZoom: false, tap: false,
    });
    L.control.zoom({position: "topright"}).addTo(map);
    L.control.scale({imperial: false, maxWidth: 120}).addTo(map);
    return map;
}

/** Leaflet focuses the map from script on a click, which :focus-visible takes for the keyboard. */
function watchForKeyboard() {
    const mark = (/** @type {boolean} */ isUsed) => byId("map").classList.toggle("by-keys", isUsed);
    addEventListener("pointerdown", () => mark(false), true);
    // Tab from the browser's own controls brings only its keyup.
    for (const type of /** @type {const} */ (["keydown", "keyup"])) {
        addEventListener(type, ({key}) => /^(Tab|Enter|Arrow)/.test(key) && mark(true), true);
    }
}

export class MapView {
    /** @type {Collection | null} */
    #collection = null;
    /** @type {string[]} */
    #zones = [];
    /** @type {Fence[]} */
    #fences = [];
    /** @type {ViewportData} */
    #fetched = {points: [], cells: []};
    /** @type {Answer | null} */
    #answer = null;
    /** @type {Region | null} */
    #drawing = null;
    #highlightedId = "";
    #fetching = new AbortController();
    #isLive = false;
    #motion = new Motion();
    #pulses = new Pulses();

    // The layers lie on each other in this order, but see MOST_ABOVE_ZONES.
    map = newMap();
    coastline = new Coastline(this.map);
    shapes = new ShapeLayer(this.map);
    #fenceLayer = new CanvasLayer(this.map, "fence-layer", MARGIN,
                                  (frame) => paintFences(frame, this.#fences));
    #densityLayer = new CanvasLayer(this.map, "density-layer", MARGIN,
                                    (frame) => this.#paintDensity(frame));
    #liveLayer = new CanvasLayer(this.map, "live-layer", 0, (frame) => this.#paintLive(frame));
    #searchLayer = new CanvasLayer(this.map, "search-layer", 0,
                                   (frame) => this.#paintSearch(frame));

    /** @param {(at: L.LatLng) => void} onPick called for a click, or for Enter on the map */
    constructor(onPick) {
        this.map.on("click", (/** @type {L.LeafletMouseEvent} */ event) => onPick(event.latlng));
        this.map.on("move moveend", () => {
            this.#searchLayer.repaint();
            if (this.#isLive) {
                this.#liveLayer.repaint();
            }
        });
        // The other layers cost more, so they stretch with the map until the next fetch is in.
        this.map.on("moveend", () => this.refetch(false));
        this.map.on("moveend", () => this.#fences.length > 0 && this.#fenceLayer.repaint());
        byId("map").addEventListener("keydown", (event) => {
            if (event.key === "Enter" && event.target === event.currentTarget) {
                onPick(this.map.getCenter());
            }
        });
        watchForKeyboard();
        this.#searchLayer.repaint();
    }

    /** @param {Frame} frame */
    #paintDensity(frame) {
        const points = this.#fetched.points.filter((point) => !this.#motion.moves(point));
        // The names of hits would collide with those of the other points.
        paintDensity(frame, {...this.#fetched, points}, !this.#answer);
    }

    /** @param {Frame} frame */
    #paintLive(frame) {
        const goesOn = this.#motion.isGliding || !this.#pulses.isEmpty;
        this.#motion.paint(frame, !this.#answer);
        this.#pulses.paint(frame);
        if (goesOn) {
            this.#liveLayer.repaint();
        }
        if (goesOn && this.#answer) {
            this.#searchLayer.repaint(); // the hits glide too
        }
    }

    /** @param {Frame} frame */
    #paintSearch(frame) {
        paintGraticule(frame);
        if (this.#drawing) {
            paintRegion(frame, this.#drawing, SEARCH_PAINT);
        }
        if (this.#answer) {
            const points = this.#answer.hits.filter((hit) => "lat" in hit);
            paintAnswer(frame, this.#answer, points.map((point) => this.#motion.placed(point)),
                        this.#highlightedId);
        }
    }

    /**
     * With no more digits than a pixel can tell apart.
     * @param {Place} place
     */
    rounded({lat, lon}) {
        const digits = clamp(Math.ceil(this.map.getZoom() * Math.log10(2) + 0.5), 1, 7);
        return {lat: Number(clamp(lat, -90, 90).toFixed(digits)), lon: Number(lon.toFixed(digits))};
    }

    /** @returns {View} */
    get view() {
        const {lat, lng} = this.map.getCenter();
        return {...this.rounded({lat, lon: wrapped(lng)}), zoom: this.map.getZoom()};
    }

    set view({lat, lon, zoom}) {
        this.map.setView([clamp(lat, -90, 90), wrapped(lon)], zoom, {animate: false});
    }

    /** @param {Box} box */
    fit([west, south, east, north], maxZoom = CLOSEST_FIT_ZOOM) {
        const {x, y} = this.map.getSize().multiplyBy(0.1);
        /** @type {L.PointTuple} */
        const padding = east - west > 270 ? [0, 0] : [x, Math.max(y, CONTROLS_PX)];
        this.map.fitBounds([[south, west], [north, east]], {padding, maxZoom, animate: false});
    }

    /** @param {Box} box */
    #closestCopyOf(box) {
        const [west, south, east, north] = boxAroundAll([box], this.map.getCenter().lng);
        return L.latLngBounds([south, west], [north, east]);
    }

    /** @param {Box} box true if some of it is in view */
    shows(box) {
        return this.map.getBounds().intersects(this.#closestCopyOf(box));
    }

    /** @param {Box} box gives its longer side in pixels */
    sizeOf([west, south, east, north]) {
        const {x, y} = this.map.project([south, east]).subtract(this.map.project([north, west]));
        return Math.max(x, y);
    }

    /** @param {Box} box is brought into view if none of it is */
    reveal(box) {
        if (!this.shows(box)) {
            this.map.panTo(this.#closestCopyOf(box).getCenter());
        }
    }

    /** @param {Collection | null} collection */
    showCollection(collection) {
        this.#collection = collection;
        this.#showPoints({points: [], cells: []});
        this.#chooseShapes();
        this.refetch(true);
        byId("legend").hidden = byId("fit").hidden = !collection;
        byId("legend").dataset.kind = collection?.kind;
    }

    /**
     * @param {string[]} zones collections of shapes, and the names of single ones
     * @param {Fence[]} fences
     */
    showZones(zones, fences) {
        if (this.#fences.length + fences.length > 0) {
            this.#fenceLayer.repaint();
        }
        [this.#zones, this.#fences] = [zones, fences];
        if (this.#chooseShapes()) {
            this.refetch(false);
        }
    }

    /** @param {Region | null} drawing */
    showDrawing(drawing) {
        this.#drawing = drawing;
        this.#searchLayer.repaint();
    }

    /** @param {Answer | null} answer */
    showAnswer(answer) {
        if (!answer !== !this.#answer) {
            this.#densityLayer.repaint();
        }
        this.#answer = answer;
        this.#searchLayer.repaint();
        this.shapes.markFound([
            ...answer?.hits.filter((hit) => "bbox" in hit)
                .map(({id}) => `${answer.collection.name}/${id}`) ?? [],
            ...answer?.zones?.map(({collection, id}) => `${collection}/${id}`) ?? [],
            ...this.#searchedShapes(),
        ]);
        if (this.#chooseShapes()) {
            this.refetch(false);
        }
    }

    /** @param {string} id of a hit, or empty */
    highlight(id) {
        this.#highlightedId = id;
        this.#searchLayer.repaint();
        const isShape = id && this.#collection?.kind === "shapes";
        this.shapes.markPointed(isShape ? `${this.#collection?.name}/${id}` : "");
    }

    /** @param {import("./event_stream.js").FenceEvent[]} events */
    pulse(events) {
        this.#pulses.add(events);
        this.#liveLayer.repaint();
    }

    /** @param {boolean} isLive */
    showMotion(isLive) {
        if (isLive !== this.#isLive) {
            this.#isLive = isLive;
            this.#showPoints(this.#fetched);
        }
    }

    #searchedShapes() {
        const answer = this.#answer;
        return answer && !answer.centre
            ? [answer.query.corners].filter(namesShape).map(shapeIn) : [];
    }

    #chooseShapes() {
        const own = this.#collection?.kind === "shapes" ? [this.#collection.name] : [];
        return this.shapes.choose([...own, ...this.#zones, ...this.#searchedShapes()]);
    }

    /** @param {boolean} renewsShapes whether the tiles that it has may be out of date */
    async refetch(renewsShapes) {
        this.#fetching.abort();
        const {signal} = this.#fetching = new AbortController();
        byId("map").setAttribute("aria-busy", "true");
        if (renewsShapes) {
            this.shapes.outdate();
        }
        await new Promise((resolve) => setTimeout(resolve, DEBOUNCE_MS));
        await this.#fetch(signal).then(() => say("map-problem", ""),
                                       (error) => sayProblem("map-problem", error));
        if (!signal.aborted) {
            byId("map").setAttribute("aria-busy", "false");
        }
    }

    /** As refetch, but unseen until it is done, and never in the way of one. It may throw. */
    async poll() {
        if (byId("map").getAttribute("aria-busy") !== "true") {
            await this.#fetch(this.#fetching.signal);
        }
    }

    /** @param {AbortSignal} signal */
    async #fetch(signal) {
        const collection = this.#collection;
        const fetchingShapes = this.shapes.fetch(signal);
        if (collection?.kind === "points") {
            await Promise.all([fetchingShapes, this.#fetchPoints(collection.name, signal)]);
        } else {
            await fetchingShapes;
            say("in-view", collection ? await this.shapes.legendOf(collection.name, signal) : "");
        }
    }

    /**
     * @param {string} collection
     * @param {AbortSignal} signal
     */
    async #fetchPoints(collection, signal) {
        const {box, worldWidth} = areaAround(this.map, MARGIN);
        const fetched = await fetchViewport(collection, box, worldWidth, signal);
        this.#showPoints(fetched);
        const count = countIn(fetched, areaAround(this.map, 0).box);
        say("in-view", fetched.cells.length > 0
            ? `Density of about ${amountText(Number(count.toPrecision(3)), "points")}`
            : `${amountText(count, "points")} in view`);
    }

    /** @param {ViewportData} fetched */
    #showPoints(fetched) {
        this.#fetched = fetched;
        this.#motion.update(this.#isLive ? fetched.points : [], GLIDE_MS);
        const isCrowd = fetched.cells.length > 0 || fetched.points.length > MOST_ABOVE_ZONES;
        byId(isCrowd ? "coast-layer" : "fence-layer").after(byId("density-layer"));
        this.#densityLayer.repaint();
        this.#liveLayer.repaint();
    }
}
