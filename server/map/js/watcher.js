// Keeps the page up to date while Live is on: the points, the search, the fences and their events.
import {byId} from "./dom.js";
import {EventLog} from "./event_log.js";
import {fetchFences} from "./fences.js";
import {Live} from "./live.js";

/**
 * @import {Collection} from "./api.js"
 * @import {MapView} from "./map_view.js"
 * @import {Searcher} from "./searcher.js"
 * @import {Zones} from "./zones.js"
 */

/** Zones and fences change rarely, and cost more to fetch than points do. */
const POLLS_PER_ZONE_POLL = 5;

export class Watcher {
    /** @type {Collection | null} */
    #collection = null;
    #opened = new AbortController();
    #whileLive = AbortSignal.abort();
    live = new Live((signal) => this.#start(signal), (round) => this.#poll(round));

    /**
     * @param {MapView} mapView
     * @param {Searcher} searcher
     * @param {Zones} zones
     */
    constructor(mapView, searcher, zones) {
        this.mapView = mapView;
        this.searcher = searcher;
        this.zones = zones;
        this.log = new EventLog(mapView);
    }

    /**
     * @param {Collection | null} collection
     * @param {boolean | null} choice as in Live. Without one, a collection with fences is live
     */
    async open(collection, choice) {
        this.#opened.abort();
        this.#opened = new AbortController();
        this.#collection = collection;
        this.live.choice = choice;
        this.live.turn(false);
        this.zones.fences = [];
        this.zones.show();
        byId("events").hidden = true;
        await this.#renewFences();
        this.live.turn(Boolean(collection) && (this.live.choice ?? this.zones.fences.length > 0));
    }

    async #renewFences() {
        if (this.#collection?.kind === "points") {
            const {name} = this.#collection;
            this.zones.fences = await fetchFences(name, this.#opened.signal);
            this.zones.show();
            this.log.show(name, this.zones.fences.length);
            this.log.follow(this.#whileLive);
        }
    }

    /** @param {AbortSignal} signal */
    #start(signal) {
        this.#whileLive = signal;
        this.mapView.showMotion(true);
        signal.addEventListener("abort", () => this.mapView.showMotion(false));
        this.log.follow(signal);
    }

    /** @param {number} round */
    #poll(round) {
        const renewsZones = round % POLLS_PER_ZONE_POLL === 0;
        if (renewsZones || this.#collection?.kind === "shapes") {
            this.mapView.shapes.outdate();
        }
        return Promise.all([this.mapView.poll(), this.searcher.poll(),
                            renewsZones && this.#renewFences()]);
    }
}
