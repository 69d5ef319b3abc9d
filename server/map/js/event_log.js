// The latest fence events in the side panel, newest first.
import {curlLine, routeOf} from "./api.js";
import {byId, make, makeButton, say} from "./dom.js";
import {EventStream, MOST_EVENTS} from "./event_stream.js";
import {amountText} from "./format.js";
import {boxOf} from "./globe.js";
import {EVENT_COLOURS} from "./pulses.js";

/**
 * @import {FenceEvent} from "./event_stream.js"
 * @import {MapView} from "./map_view.js"
 */

const CLOCK = new Intl.DateTimeFormat("en", {timeStyle: "medium", hourCycle: "h23"});
/** A busy stream comes in hundreds of pieces a second. */
const REDRAW_MS = 200;

const list = byId("event-list");

export class EventLog {
    /** @type {EventStream | null} */
    #stream = null;
    /** @type {FenceEvent[]} */
    #waiting = [];
    #isDue = false;
    #isFollowing = false;

    /** @param {MapView} mapView */
    constructor(mapView) {
        this.mapView = mapView;
    }

    /**
     * @param {string} collection
     * @param {number} fenceCount
     */
    show(collection, fenceCount) {
        byId("events").hidden = fenceCount === 0;
        say("fence-count", amountText(fenceCount, "fences"));
        say("events-curl", curlLine(`${routeOf(collection, "events")}?follow`)
            .replace("curl", "curl -N"));
        if (collection !== this.#stream?.collection) {
            this.#waiting = [];
            list.replaceChildren();
            this.#stream = new EventStream(collection, {
                onEvents: (events, areNew) => this.#add(events, areNew),
                onState: (trouble) => say("events-state", trouble),
            });
        }
        byId("events-off").hidden = this.#isFollowing;
    }

    /** @param {AbortSignal} signal ends it */
    follow(signal) {
        if (this.#isFollowing || byId("events").hidden || signal.aborted) {
            return;
        }
        byId("events-off").hidden = this.#isFollowing = true;
        signal.addEventListener("abort", () => {
            byId("events-off").hidden = this.#isFollowing = false;
            say("events-state", "");
        });
        this.#stream?.follow(signal);
    }

    /**
     * @param {FenceEvent[]} events
     * @param {boolean} areNew
     */
    #add(events, areNew) {
        this.#waiting = [...this.#waiting, ...events].slice(-MOST_EVENTS);
        if (!this.#isDue) {
            this.#isDue = true;
            setTimeout(() => this.#redraw(), REDRAW_MS);
        }
        if (areNew && events.length > 0) {
            this.mapView.pulse(events);
        }
    }

    #redraw() {
        this.#isDue = false;
        list.prepend(...this.#waiting.splice(0).reverse().map((event) => this.#rowOf(event)));
        // The keyboard would lose its place with the row that has the focus.
        [...list.children].slice(MOST_EVENTS).filter((row) => !row.matches(":focus-within"))
            .forEach((row) => row.remove());
    }

    /** @param {FenceEvent} event */
    #rowOf(event) {
        const type = make("span", "type", event.type);
        type.style.color = EVENT_COLOURS[event.type];
        const isUsual = event.reason === "moved" || event.reason === "elapsed";
        const cause = isUsual ? "" : ` (${event.reason.replaceAll("_", " ")})`;
        const showOnMap = () => {
            this.mapView.reveal(boxOf(event));
            this.mapView.pulse([event]);
        };
        const what = make("span", "what", make("b", "", event.id),
                          ` ${event.zone || event.fence}${cause}`);
        return make("li", "", makeButton("", showOnMap, type, " ", what, " ",
                                         make("time", "", CLOCK.format(new Date(event.time)))));
    }
}
