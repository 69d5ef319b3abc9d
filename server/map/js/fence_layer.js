// Paints the fences that have a region of their own. Stored zones are the shape layer's.
import {Labeller} from "./canvas.js";
import {boxAroundAll, boxOf, boxOfCircle, wrapped} from "./globe.js";
import {paintRegion} from "./region.js";
import {LOOKS} from "./shape_painter.js";

/**
 * @import {Frame} from "./canvas.js"
 * @import {Fence} from "./fences.js"
 * @import {Region} from "./region.js"
 */

const PAINT = {fill: LOOKS.plain.fill, edge: "#9d8ff0", dashes: [6, 4]};

/**
 * Writes in the middle of its first part, if that is wide enough.
 * @param {Labeller} labeller
 * @param {string} name
 * @param {Region} region
 */
function writeName(labeller, name, {polygons, lines, radiusM}) {
    const {x, y, turns} = labeller.frame;
    const corners = polygons[0]?.[0] ?? lines[0];
    if (corners) {
        const [west, south, east, north] = corners.length === 1
            ? boxOfCircle(corners[0], radiusM) : boxAroundAll(corners.map(boxOf), corners[0].lon);
        const leftsFor = (/** @type {number} */ width) => width > x(east) - x(west)
            ? [] : turns.map((turn) => x(wrapped((west + east) / 2) + turn) - width / 2);
        labeller.writeAtOneOf(name, leftsFor, y((south + north) / 2), LOOKS.plain.text);
    }
}

/**
 * @param {Frame} frame
 * @param {Fence[]} fences
 */
export function paintFences(frame, fences) {
    const labeller = new Labeller(frame);
    for (const {name, region} of fences) {
        if (region) {
            paintRegion(frame, region, PAINT);
            writeName(labeller, name, region);
        }
    }
}
