// A layer: a canvas that lies on the map and moves with it.
import {northingOf} from "./globe.js";

/**
 * What a painter draws on. Lengths are CSS pixels from the canvas's top left corner.
 * @typedef {object} Frame
 * @property {CanvasRenderingContext2D} context
 * @property {number} width
 * @property {number} height
 * @property {number} worldWidth
 * @property {import("./api.js").Box} box what the canvas spans; its longitudes are not wrapped
 * @property {number[]} turns add each to a longitude for its copies that may be in sight
 * @property {(lon: number) => number} x
 * @property {(lat: number) => number} y
 */

export const REDUCES_MOTION = matchMedia("(prefers-reduced-motion: reduce)").matches;
const FONT_FAMILY = getComputedStyle(document.body).fontFamily;

/**
 * Text with a dark edge, which reads on top of the brightest dots.
 * @param {CanvasRenderingContext2D} context
 * @param {string} text
 * @param {number} left
 * @param {number} middle
 * @param {string} colour
 */
export function writeOutlined(context, text, left, middle, colour) {
    Object.assign(context, {fillStyle: colour, strokeStyle: "#050810d0", lineWidth: 3});
    context.strokeText(text, left, middle);
    context.fillText(text, left, middle);
}

/**
 * @param {L.Map} map
 * @param {number} margin beyond each edge of the view, as a share of its size
 */
export function areaAround(map, margin) {
    const extra = map.getSize().multiplyBy(margin).round();
    const corner = map.getPixelBounds().getTopLeft().subtract(extra);
    const size = map.getSize().add(extra.multiplyBy(2));
    const bounds = L.latLngBounds(map.unproject(corner), map.unproject(corner.add(size)));
    /** @type {import("./api.js").Box} */
    const box = [bounds.getWest(), bounds.getSouth(), bounds.getEast(), bounds.getNorth()];
    return {corner, size, bounds, box, worldWidth: 256 * 2 ** map.getZoom()};
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {ReturnType<typeof areaAround>} area
 * @returns {Frame}
 */
function frameOf(context, {corner, size, box, worldWidth}) {
    const turns = [];
    // A circle reaches up to half a turn beyond the copy of the world that holds its centre.
    for (let turn = Math.floor(box[0] / 360); turn <= Math.ceil(box[2] / 360); turn++) {
        turns.push(360 * turn);
    }
    return {
        context, width: size.x, height: size.y, worldWidth, box, turns,
        x: (lon) => (0.5 + lon / 360) * worldWidth - corner.x,
        y: (lat) => (0.5 - northingOf(lat) / (2 * Math.PI)) * worldWidth - corner.y,
    };
}

/**
 * @param {number} width
 * @param {number} height
 */
export function newContext(width, height) {
    const canvas = Object.assign(document.createElement("canvas"), {width, height});
    return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

export class CanvasLayer {
    /**
     * @param {L.Map} map
     * @param {string} id the canvas's
     * @param {number} margin as in areaAround
     * @param {(frame: Frame) => void} painter
     */
    constructor(map, id, margin, painter) {
        this.map = map;
        this.margin = margin;
        this.painter = painter;
        this.context = newContext(1, 1);
        this.context.canvas.id = id;
        // Despite its name, this overlay pins any element to the map, and scales it in a zoom.
        this.overlay = L.svgOverlay(/** @type {any} */ (this.context.canvas), map.getBounds());
        this.overlay.addTo(map);
        this.isDue = false;
        this.isZooming = false;
        map.on("zoomanim", () => this.isZooming = true);
        map.on("zoomend", () => this.isZooming = false);
    }

    /** Paints once before the next frame, however often it is called. */
    repaint() {
        if (!this.isDue) {
            this.isDue = true;
            requestAnimationFrame(() => this.#paint());
        }
    }

    #paint() {
        this.isDue = false;
        const area = areaAround(this.map, this.margin);
        if (this.isZooming || area.size.x * area.size.y === 0) {
            return; // the end of the move brings another repaint
        }
        const pixelRatio = Math.min(devicePixelRatio, 2);
        this.context.canvas.width = area.size.x * pixelRatio;
        this.context.canvas.height = area.size.y * pixelRatio;
        this.context.scale(pixelRatio, pixelRatio);
        Object.assign(this.context,
                      {font: `12px ${FONT_FAMILY}`, textBaseline: "middle", lineJoin: "round"});
        this.overlay.setBounds(area.bounds);
        this.painter(frameOf(this.context, area));
    }
}

/**
 * Each copy of each place that is on the canvas, or all but.
 * @template {import("./api.js").Place} T
 * @param {Frame} frame
 * @param {T[]} places
 */
export function spotsOf(frame, places) {
    const {width, height} = frame;
    return frame.turns.flatMap((turn) => places
        .map((place) => ({place, x: frame.x(place.lon + turn), y: frame.y(place.lat)}))
        .filter(({x, y}) => x > -10 && x < width + 10 && y > -10 && y < height + 10));
}

/** Writes labels that keep clear of each other. */
export class Labeller {
    /** @param {Frame} frame */
    constructor(frame) {
        this.frame = frame;
        /** @type {L.Bounds[]} */
        this.taken = [];
    }

    /**
     * Keeps labels off a square.
     * @param {number} x
     * @param {number} y
     * @param {number} reach
     */
    reserve(x, y, reach) {
        this.taken.push(L.bounds([x - reach, y - reach], [x + reach, y + reach]));
    }

    /**
     * Writes to the right of a dot, or else to its left, or not at all.
     * @param {string} text
     * @param {number} x
     * @param {number} y
     * @param {string} colour
     */
    write(text, x, y, colour) {
        this.writeAtOneOf(text, (width) => [x + 9, x - 9 - width], y, colour);
    }

    /**
     * @param {string} text
     * @param {(width: number) => number[]} leftsFor where text of that width may start, best first
     * @param {number} y
     * @param {string} colour
     */
    writeAtOneOf(text, leftsFor, y, colour) {
        const {context} = this.frame;
        const shown = text.length > 28 ? `${[...text.slice(0, 60)].slice(0, 26).join("")}…` : text;
        const width = context.measureText(shown).width;
        const room = leftsFor(width)
            .filter((left) => left >= 0 && left + width <= this.frame.width)
            .map((left) => L.bounds([left - 2, y - 7], [left + width + 2, y + 7]))
            .find((wanted) => !this.taken.some((other) => other.overlaps(wanted)));
        if (room) {
            this.taken.push(room);
            writeOutlined(context, shown, room.getTopLeft().x + 2, y, colour);
        }
    }
}
