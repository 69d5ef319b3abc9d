// The density layer: a whole collection, as counts by cell from afar and as points up close.
import {Labeller, newContext, spotsOf} from "./canvas.js";
import {nameField, nameOf} from "./format.js";
import {clamp} from "./globe.js";
import {scatter} from "./scatter.js";

/**
 * @import {Cell, Point} from "./api.js"
 * @import {Frame} from "./canvas.js"
 * @typedef {(x: number, y: number, count: number) => void} Visitor
 */

const MOST_DOTS_PER_CELL = 64;
const GLOW_SQUARE_PX = 5;
/** With fewer, a halo is square. */
const GLOW_BLURS = 4;
const DOT_COLOURS = palette(["#c85c1c70", "#e67e26b8", "#ffab45f0", "#ffdf9e", "#fffdf5"]);
const GLOW_COLOURS = palette(["#2038a000", "#38409c30", "#84486c48", "#e0702c68", "#ffb060a0"]);

/**
 * 256 pixels that fade through the colours.
 * @param {string[]} colours
 */
function palette(colours) {
    const context = newContext(256, 1);
    const gradient = context.createLinearGradient(0, 0, 256, 0);
    colours.forEach((colour, at) => gradient.addColorStop(at / (colours.length - 1), colour));
    context.fillStyle = gradient;
    context.fillRect(0, 0, 256, 1);
    return new Uint32Array(context.getImageData(0, 0, 256, 1).data.buffer);
}

/** Numbers of points, on squares of the canvas. */
class Raster {
    /**
     * @param {Frame} frame
     * @param {number} squarePx
     */
    constructor(frame, squarePx) {
        this.squarePx = squarePx;
        this.width = Math.ceil(frame.width / squarePx);
        this.height = Math.ceil(frame.height / squarePx);
        this.counts = new Float32Array(this.width * this.height);
    }

    /** @type {Visitor} */
    add(x, y, count) {
        const [column, row] = [Math.floor(x / this.squarePx), Math.floor(y / this.squarePx)];
        if (column >= 0 && column < this.width && row >= 0 && row < this.height) {
            this.counts[row * this.width + column] += count;
        }
    }

    /** Shares each count with the squares around it. */
    blur() {
        const {counts, width} = this;
        for (const stride of [1, width]) {
            const before = counts.slice();
            for (let at = 0; at < counts.length; at++) {
                const column = stride === 1 ? at % width : 1;
                const previous = at >= stride && column > 0 ? before[at - stride] : 0;
                const next = at + stride < counts.length && column < width - 1
                    ? before[at + stride] : 0;
                counts[at] = (previous + before[at] + next) / 3;
            }
        }
    }

    /** The count that few squares exceed, so that one hot spot does not dim the rest. */
    peak() {
        const sample = this.counts.filter((count, at) => at % 7 === 0 && count > 0).sort();
        return sample[Math.floor(sample.length * 0.995)] ?? 0;
    }

    /**
     * @param {CanvasRenderingContext2D} context
     * @param {Uint32Array} colours
     * @param {number} faint the count at which brightness turns from linear to logarithmic
     * @param {number} full the count that gets the last colour
     */
    paint(context, colours, faint, full) {
        const {counts, width, height, squarePx} = this;
        const image = new ImageData(width, height);
        const pixels = new Uint32Array(image.data.buffer);
        const gain = 255 / Math.log1p(full / faint);
        for (let at = 0; at < counts.length; at++) {
            if (counts[at] > 0) {
                pixels[at] = colours[Math.min(255, gain * Math.log1p(counts[at] / faint)) | 0];
            }
        }
        const scratch = newContext(width, height);
        scratch.putImageData(image, 0, 0);
        context.drawImage(scratch.canvas, 0, 0, width * squarePx, height * squarePx);
    }
}

/**
 * Spreads each cell's count over the cell, as dots: squares would show the grid, not the data.
 * @param {Frame} frame
 * @param {Cell[]} cells
 * @param {Visitor} visit
 */
function eachDot({x, y, turns, width: frameWidth}, cells, visit) {
    for (const {count, bbox} of cells) {
        const top = y(bbox[3]);
        const [width, height] = [x(bbox[2]) - x(bbox[0]), y(bbox[1]) - top];
        const dots = Math.min(count, Math.ceil(4 * width * height), MOST_DOTS_PER_CELL);
        for (const left of turns.map((turn) => x(bbox[0] + turn))) {
            if (left + width > 0 && left < frameWidth) {
                scatter(dots, bbox[0] * 1299.7 + bbox[1] * 7823.3, (across, down) =>
                    visit(left + width * across, top + height * down, count / dots));
            }
        }
    }
}

/**
 * @param {Frame} frame
 * @param {Raster} glow
 */
function paintGlow(frame, glow) {
    const full = Math.max(glow.peak() / 2, 2.5);
    for (let pass = 0; pass < GLOW_BLURS; pass++) {
        glow.blur();
    }
    glow.paint(frame.context, GLOW_COLOURS, full / 60, full);
}

/**
 * @param {Frame} frame
 * @param {Cell[]} cells
 */
function paintCells(frame, cells) {
    const dots = new Raster(frame, 1);
    const glow = new Raster(frame, GLOW_SQUARE_PX);
    eachDot(frame, cells, (x, y, count) => {
        dots.add(x, y, count);
        glow.add(x, y, count);
    });
    paintGlow(frame, glow);
    const full = Math.max(1.3 * dots.peak(), 4);
    dots.paint(frame.context, DOT_COLOURS, Math.max(full / 25, 1), full);
}

/**
 * One dot with its halo, which reaches three times as far.
 * @param {number} radius
 */
export function dotSprite(radius) {
    const reach = Math.ceil(6 * radius); // at twice the size, for sharp screens
    const context = newContext(2 * reach, 2 * reach);
    const gradient = context.createRadialGradient(reach, reach, 0, reach, reach, 6 * radius);
    gradient.addColorStop(0, radius > 1.5 ? "#fff0cc" : "#ffc878");
    gradient.addColorStop(0.25, "#ffae4ae0");
    gradient.addColorStop(0.42, "#ff8c2838");
    gradient.addColorStop(1, "#ff701000");
    context.fillStyle = gradient;
    context.fillRect(0, 0, 2 * reach, 2 * reach);
    return context.canvas;
}

/**
 * @param {Frame} frame
 * @param {Point[]} points
 */
function paintPoints(frame, points) {
    const {context, width, height} = frame;
    const spots = spotsOf(frame, points);
    const glow = new Raster(frame, GLOW_SQUARE_PX);
    spots.forEach(({x, y}) => glow.add(x, y, 1));
    const crowd = spots.length / Math.max(1, glow.counts.filter(Boolean).length);
    paintGlow(frame, glow);

    // Dots add up. The more of them share a square, the smaller and fainter each must be.
    const roomy = 0.3 * (width * height / Math.max(1, spots.length)) ** 0.26;
    const image = dotSprite(clamp(roomy / crowd ** 0.25, 0.6, 3.2));
    const size = image.width / 2;
    context.save();
    context.globalCompositeOperation = "lighter";
    context.globalAlpha = clamp(1.3 / Math.sqrt(crowd), 0.6, 1);
    spots.forEach(({x, y}) => context.drawImage(image, x - size / 2, y - size / 2, size, size));
    context.restore();
    return spots;
}

/**
 * @param {Frame} frame
 * @param {import("./viewport.js").ViewportData} fetched
 * @param {boolean} showsNames
 */
export function paintDensity(frame, {points, cells}, showsNames) {
    if (cells.length > 0) {
        paintCells(frame, cells);
        return;
    }
    if (points.length === 0) {
        return;
    }
    const named = paintPoints(frame, points).filter(({place}) => showsNames && nameField(place));
    const labeller = new Labeller(frame);
    named.forEach(({x, y}) => labeller.reserve(x, y, 3));
    named.forEach(({place, x, y}) => labeller.write(nameOf(place), x, y, "#cdbb9c"));
}
