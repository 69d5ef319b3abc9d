// Meridians and parallels, with their degrees along the edges of the view.
import {writeOutlined} from "./canvas.js";
import {wrapped} from "./globe.js";

/** @import {Frame} from "./canvas.js" */

const LEAST_GAP_PX = 84;
const LABEL_COLOUR = "#7a89a8";
const SCALE_BAR_PX = 50;
// Each divides 180, so that the lines meet across the antimeridian.
const STEPS = [1e-5, 1e-4, 1e-3, 0.01, 0.1, 1]
    .flatMap((unit) => [unit, 2 * unit, 5 * unit]).concat(10, 15, 30, 45, 90);

/**
 * Round numbers of degrees in a range, far enough apart on the screen.
 * @param {number} from
 * @param {number} to
 * @param {number} pixelsPerDegree
 */
function linesBetween(from, to, pixelsPerDegree) {
    const step = STEPS.find((degrees) => degrees * pixelsPerDegree >= LEAST_GAP_PX) ?? 90;
    const lines = [];
    for (let index = Math.ceil(from / step); index * step <= to; index++) {
        lines.push(index * step);
    }
    return lines;
}

/**
 * @param {number} degrees
 * @param {string} sides the letters for below and above zero
 */
function degreesText(degrees, sides) {
    const size = Number(Math.abs(degrees).toFixed(5));
    return `${size}°${size % 180 === 0 ? "" : sides[Number(degrees > 0)]}`;
}

/** @param {number} degrees */
function lineColour(degrees) {
    return Math.abs(degrees) % 180 === 0 ? "#7896d238" : "#7896d21a";
}

/** @param {Frame} frame */
export function paintGraticule({context, width, height, worldWidth, box, x, y}) {
    const [west, south, east, north] = box;
    const [top, bottom] = [Math.max(0, y(90)), Math.min(height, y(-90))];
    context.fillStyle = "#0c1220"; // beyond the poles
    context.fillRect(0, 0, width, top);
    context.fillRect(0, bottom, width, height - bottom);
    for (const lon of linesBetween(west, east, worldWidth / 360)) {
        context.fillStyle = lineColour(lon);
        context.fillRect(Math.round(x(lon)), top, 1, bottom - top);
        const text = degreesText(wrapped(lon), "WE");
        if (x(lon) + 5 + context.measureText(text).width < width) {
            writeOutlined(context, text, x(lon) + 5, height - 11, LABEL_COLOUR);
        }
    }
    // Parallels are closest together where the view is closest to the equator.
    const lowest = Math.min(Math.max(0, south, -north), 89.9);
    const pixelsPerDegree = (y(lowest) - y(lowest + 0.001)) * 1000;
    for (const lat of linesBetween(Math.max(south, -90), Math.min(north, 90), pixelsPerDegree)) {
        context.fillStyle = lineColour(lat);
        context.fillRect(0, Math.round(y(lat)), width, 1);
        if (y(lat) > 16 && y(lat) < height - SCALE_BAR_PX) {
            writeOutlined(context, degreesText(lat, "SN"), 7, y(lat) - 8, LABEL_COLOUR);
        }
    }
}
