// The Live switch, and the polling that it starts. A hidden tab asks for nothing.
import {Refusal} from "./api.js";
import {input, say, sayProblem} from "./dom.js";

const POLL_MS = 1000;
/** Where polls are slow they become rare, so that one page cannot keep the daemon busy. */
const REST_PER_POLL = 3;

export class Live {
    /** @type {boolean | null} what the user chose, if anything */
    choice = null;
    #running = new AbortController();

    /**
     * @param {(signal: AbortSignal) => void} onStart the signal tells when it stops
     * @param {(round: number) => Promise<unknown>} poll
     */
    constructor(onStart, poll) {
        this.onStart = onStart;
        this.poll = poll;
        input("live").addEventListener("change", () => {
            this.choice = input("live").checked;
            this.turn(this.choice);
        });
        document.addEventListener("visibilitychange", () => this.turn(input("live").checked));
    }

    /** @param {boolean} isOn */
    turn(isOn) {
        input("live").checked = isOn;
        this.#running.abort();
        if (isOn && !document.hidden) {
            const {signal} = this.#running = new AbortController();
            this.onStart(signal);
            this.#run(signal);
        }
    }

    /** @param {AbortSignal} signal */
    async #run(signal) {
        for (let round = 1, tookMs = 0; ; round++) {
            const restMs = Math.max(POLL_MS - tookMs, REST_PER_POLL * tookMs);
            await new Promise((resolve) => setTimeout(resolve, restMs));
            if (signal.aborted) {
                return;
            }
            const startMs = performance.now();
            await this.poll(round).then(() => say("map-problem", ""),
                                        (error) => this.#report(error));
            tookMs = Math.min(performance.now() - startMs, 5 * POLL_MS);
        }
    }

    /** @param {unknown} error */
    #report(error) {
        sayProblem("map-problem", error);
        if (error instanceof Refusal && error.wantsToken) {
            this.turn(false); // the user has declined to give one, and would be asked each second
        }
    }
}
