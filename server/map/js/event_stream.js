// Follows a collection's fence events, and takes up again where a broken stream left off.
// EventSource would do that too, but it cannot send a token.
import {authorization, Refusal, routeOf, UNREACHABLE} from "./api.js";

/**
 * @typedef {import("./api.js").Place & {seq: number, type: string, fence: string, zone: string,
 *     id: string, time: string, reason: string}} FenceEvent
 *
 * @typedef {object} Listener
 * @property {(events: FenceEvent[], areNew: boolean) => void} onEvents oldest first
 * @property {(trouble: string) => void} onState empty while all is well
 */

/** Of a burst, only so many of the last are parsed. Nobody could read more. */
export const MOST_EVENTS = 50;
const RETRY_MS = 1000;

/**
 * @param {ReadableStream<Uint8Array<ArrayBuffer>>} body
 * @returns {AsyncGenerator<string[]>} the whole lines of each piece, without the keep-alives
 */
async function* linesOf(body) {
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
        const lines = (rest + piece.value).split("\n");
        rest = lines.pop() ?? "";
        yield lines.filter((line) => line.trim());
    }
}

export class EventStream {
    /** @type {number | null} the seq to go on after */
    #last = null;
    #hasGap = false;

    /**
     * @param {string} collection
     * @param {Listener} listener
     */
    constructor(collection, listener) {
        this.collection = collection;
        this.listener = listener;
    }

    /** @param {AbortSignal} signal ends it; a later call goes on from there */
    async follow(signal) {
        while (!signal.aborted) {
            await this.#read(signal).catch((error) => signal.aborted || this.#report(error));
            await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
        }
    }

    /** @param {unknown} error */
    #report(error) {
        if (error instanceof Refusal && error.status === 410) {
            [this.#last, this.#hasGap] = [null, true];
        }
        this.listener.onState(error instanceof Refusal ? error.message : UNREACHABLE);
    }

    /**
     * @param {Record<string, string | number | string[]>} parameters
     * @param {AbortSignal} signal
     */
    #get(parameters, signal) {
        // Chromium's cache would have a second tab wait for the end of the first one's stream.
        return fetch(routeOf(this.collection, "events", {...parameters, fields: ""}),
                     {headers: authorization(), cache: "no-store", signal});
    }

    /**
     * Shows what led up to now.
     * @param {number} last
     * @param {AbortSignal} signal
     */
    async #recall(last, signal) {
        const after = (/** @type {number} */ seq) =>
            this.#get({after: seq, limit: MOST_EVENTS}, signal);
        const latest = await after(Math.max(0, last - MOST_EVENTS));
        const response = latest.status === 410 ? await after(0) : latest; // 0 is the oldest kept
        /** @type {FenceEvent[]} */
        const events = response.ok ? (await response.json()).events : [];
        this.listener.onEvents(events.filter(({seq}) => seq <= last), false);
    }

    /** @param {AbortSignal} signal */
    async #read(signal) {
        const response = await this.#get({follow: "", after: this.#last ?? []}, signal);
        if (!response.ok || !response.body) {
            throw new Refusal(response.status, await response.text());
        }
        this.listener.onState(this.#hasGap ? "Some events were missed: they are not kept." : "");
        this.#hasGap = false;
        if (this.#last === null) {
            this.#last = Number(response.headers.get("Zgeo-Seq"));
            await this.#recall(this.#last, signal);
        }
        for await (const lines of linesOf(response.body)) {
            /** @type {FenceEvent[]} */
            const events = lines.slice(-MOST_EVENTS).map((line) => JSON.parse(line))
                .filter((event) => "seq" in event); // a stream that fails ends with an error
            this.#last = events.at(-1)?.seq ?? this.#last;
            this.listener.onEvents(events, true);
        }
    }
}
