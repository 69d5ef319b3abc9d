// The search that is open: runs it, shows the latest answer only, and keeps it fresh.
import {mayPass} from "./api.js";
import {isDrawn, leastCorners} from "./corners.js";
import {byId, say, sayProblem} from "./dom.js";
import {hasNews, isReadingHits, showResults} from "./results.js";
import {isComplete, search, searchNextPage} from "./search.js";

/**
 * @import {Collection} from "./api.js"
 * @import {Query} from "./form.js"
 * @import {MapView} from "./map_view.js"
 * @import {Answer, Zone} from "./search.js"
 * @typedef {(signal: AbortSignal) => Promise<Answer> | null} Asker
 */

/** @param {Query} query */
function hintFor({mode}) {
    if (isDrawn(mode)) {
        return `Click ${leastCorners(mode)} or more corners of a ${mode} on the map. ` +
            "Drag one to move it.";
    }
    return mode === "containing"
        ? "Click the map for the shapes that hold a place."
        : "Click the map to search around a place.";
}

export class Searcher {
    /** @type {Answer | null} */
    answer = null;
    #searching = new AbortController();
    #hasMorePages = false;
    /** @type {Asker | null} a search that found the daemon away */
    #failed = null;

    /**
     * @param {MapView} mapView
     * @param {() => string[]} listZones as `search` takes them
     * @param {(zone: Zone) => void} onZone called when the user picks one of those
     */
    constructor(mapView, listZones, onZone) {
        this.mapView = mapView;
        this.listZones = listZones;
        this.onZone = onZone;
        byId("more").addEventListener("click", () => {
            const {answer} = this;
            this.#showOutcome((signal) => answer && searchNextPage(answer, signal),
                              answer?.hits.length);
        });
    }

    /**
     * @param {Collection | null} collection
     * @param {Query} query
     * @returns {Promise<Answer | null>} null also if a later search has overtaken it
     */
    run(collection, query) {
        say("hint", collection && !isComplete(query) ? hintFor(query) : "");
        return this.#showOutcome((signal) => collection && isComplete(query)
            ? search(collection, query, this.listZones(), signal) : null);
    }

    /** Asks again, unseen until it is done, and never in the way of the user. It may throw. */
    async poll() {
        const {answer} = this;
        const {signal} = this.#searching;
        if (this.#failed) {
            await this.#tryAgain(this.#failed, signal);
        }
        if (!answer || this.#hasMorePages || byId("answer").getAttribute("aria-busy") === "true") {
            return;
        }
        this.answer = await search(answer.collection, answer.query, this.listZones(), signal);
        this.mapView.showAnswer(this.answer);
        if (hasNews(this.answer) && !isReadingHits()) {
            byId("status").setAttribute("aria-live", "off"); // or it would be read out each second
            showResults(this.answer, this.mapView, this.onZone, 0);
        }
    }

    /**
     * @param {Asker} run
     * @param {AbortSignal} signal
     */
    async #tryAgain(run, signal) {
        const outcome = run(signal);
        const isBack = await outcome?.then(() => true, (error) => !mayPass(error));
        if (isBack && !signal.aborted) {
            await this.#showOutcome(() => outcome);
        }
    }

    /** @param {Asker} run */
    async #showOutcome(run, keptRows = 0) {
        this.#searching.abort();
        const {signal} = this.#searching = new AbortController();
        byId("answer").setAttribute("aria-busy", "true");
        say("problem", "");
        this.#failed = null;
        try {
            const answer = await run(signal);
            signal.throwIfAborted();
            this.#show(answer, keptRows);
        } catch (error) {
            if (signal.aborted) {
                return null;
            }
            this.#show(null, 0);
            this.#failed = mayPass(error) && keptRows === 0 ? run : null;
            sayProblem("problem", error);
            byId("problem").scrollIntoView({block: "nearest"}); // on a phone it is below the form
        }
        byId("answer").setAttribute("aria-busy", "false");
        return this.answer;
    }

    /**
     * @param {Answer | null} answer
     * @param {number} keptRows
     */
    #show(answer, keptRows) {
        this.answer = answer;
        this.#hasMorePages = keptRows > 0;
        this.mapView.showAnswer(answer);
        this.mapView.highlight("");
        byId("answer").hidden = !answer;
        byId("status").removeAttribute("aria-live");
        if (answer) {
            showResults(answer, this.mapView, this.onZone, keptRows);
        }
    }
}
