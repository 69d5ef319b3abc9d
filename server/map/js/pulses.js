// A ring that spreads and fades where a fence event has just happened.
import {REDUCES_MOTION, spotsOf} from "./canvas.js";

/**
 * @import {Frame} from "./canvas.js"
 * @import {FenceEvent} from "./event_stream.js"
 */

/** @type {Record<string, string>} */
export const EVENT_COLOURS = {
    enter: "#4ade80", exit: "#fb7185", dwell: "#facc15", cross: "#60a5fa",
};

const PULSE_MS = 2500;
const MOST_PULSES = 100;

export class Pulses {
    /** @type {(FenceEvent & {startMs: number})[]} */
    #pulses = [];

    get isEmpty() {
        return this.#pulses.length === 0;
    }

    /** @param {FenceEvent[]} events */
    add(events) {
        const fresh = events.map((event) => ({...event, startMs: performance.now()}));
        this.#pulses = [...this.#pulses, ...fresh].slice(-MOST_PULSES);
    }

    /** @param {Frame} frame */
    paint(frame) {
        const {context} = frame;
        const nowMs = performance.now();
        this.#pulses = this.#pulses.filter(({startMs}) => nowMs - startMs < PULSE_MS);
        for (const {place, x, y} of spotsOf(frame, this.#pulses)) {
            const age = (nowMs - place.startMs) / PULSE_MS;
            Object.assign(context, {strokeStyle: EVENT_COLOURS[place.type], lineWidth: 2,
                                    globalAlpha: 1 - age ** 2});
            context.beginPath();
            context.arc(x, y, REDUCES_MOTION ? 10 : 5 + 17 * Math.sqrt(age), 0, 2 * Math.PI);
            context.stroke();
        }
        context.globalAlpha = 1;
    }
}
