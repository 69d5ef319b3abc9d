// Points that move between two polls: each glides to its new place, and leaves a trail.
import {Labeller, REDUCES_MOTION, spotsOf} from "./canvas.js";
import {dotSprite} from "./density.js";
import {labelOf} from "./format.js";
import {wrapped} from "./globe.js";

/**
 * @import {Place, Point} from "./api.js"
 * @import {Frame} from "./canvas.js"
 * @typedef {{point: Point, trail: Place[]}} Track the trail is its places before, oldest first
 */

/** More than these jump instead, as part of the density layer. */
const MOST_TRACKS = 2000;
const TRAIL_POLLS = 6;
/** With less of the map for each point, names would hide the zones. */
const ROOM_PER_NAME_PX2 = 9000;

/**
 * @param {Place} a
 * @param {Place} b
 */
function isSame(a, b) {
    return a.lat === b.lat && a.lon === b.lon;
}

export class Motion {
    /** @type {Map<string, Track>} */
    #tracks = new Map();
    #startMs = 0;
    #glideMs = 1;

    get #progress() {
        return REDUCES_MOTION
            ? 1 : Math.min(1, (performance.now() - this.#startMs) / this.#glideMs);
    }

    get #moving() {
        return [...this.#tracks.values()].filter(({point}) => this.moves(point));
    }

    get isGliding() {
        return this.#progress < 1 && this.#moving.length > 0;
    }

    /**
     * @param {Point[]} points none to forget all
     * @param {number} glideMs
     */
    update(points, glideMs) {
        const tracked = points.length > MOST_TRACKS ? [] : points;
        this.#tracks = new Map(tracked.map((point) => {
            const before = this.#tracks.get(point.id);
            const trail = before ? [...before.trail, this.#headOf(before)] : [];
            return [point.id, {point, trail: trail.slice(-TRAIL_POLLS)}];
        }));
        [this.#startMs, this.#glideMs] = [performance.now(), glideMs];
    }

    /** @param {Point} point true if it is painted here, and so not by the density layer */
    moves({id}) {
        const track = this.#tracks.get(id);
        return Boolean(track?.trail.some((place) => !isSame(place, track.point)));
    }

    /**
     * @param {Point} point
     * @returns {Point} where it is drawn just now
     */
    placed(point) {
        const track = this.#tracks.get(point.id);
        return track && this.moves(point) ? {...point, ...this.#headOf(track)} : point;
    }

    /**
     * @param {Track} track
     * @returns {Place}
     */
    #headOf({point, trail}) {
        const from = trail.at(-1) ?? point;
        const left = 1 - this.#progress;
        return {lat: point.lat + left * (from.lat - point.lat),
                lon: point.lon + left * (wrapped(from.lon, point.lon) - point.lon)};
    }

    /**
     * @param {Frame} frame
     * @param {boolean} showsNames
     */
    paint(frame, showsNames) {
        const {context} = frame;
        const spots = spotsOf(frame, this.#moving.map((track) =>
            ({...track, ...this.#headOf(track)})));
        Object.assign(context, {strokeStyle: "#ffab45", lineWidth: 1.5});
        for (let age = 0; age < TRAIL_POLLS; age++) {
            context.globalAlpha = 0.55 * (1 - age / TRAIL_POLLS) ** 2;
            context.beginPath();
            spots.forEach((spot) => traceStep(frame, spot, age));
            context.stroke();
        }
        context.globalAlpha = 1;
        const image = dotSprite(spots.length > 300 ? 2 : 3.2);
        const size = image.width / 2;
        spots.forEach(({x, y}) => context.drawImage(image, x - size / 2, y - size / 2, size, size));
        const labeller = new Labeller(frame);
        const hasRoom = spots.length * ROOM_PER_NAME_PX2 <= frame.width * frame.height;
        for (const {place, x, y} of showsNames && hasRoom ? spots : []) {
            labeller.write(labelOf(place.point), x, y, "#cdbb9c");
        }
    }
}

/**
 * @param {Frame} frame
 * @param {{place: Track & Place, x: number}} head
 * @param {number} age 0 is the step that ends at the head
 */
function traceStep({context, worldWidth, y}, {place, x}, age) {
    const ends = [place, ...[...place.trail].reverse()].slice(age, age + 2);
    ends.forEach(({lat, lon}, at) => context[at === 0 ? "moveTo" : "lineTo"](
        x + wrapped(lon - place.lon) / 360 * worldWidth, y(lat)));
}
