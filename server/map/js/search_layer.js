// The search layer: the rectangles that were scanned, the circle, the hits and the centre.
import {Labeller, spotsOf} from "./canvas.js";
import {labelOf} from "./format.js";
import {clamp} from "./globe.js";
import {paintCircle} from "./region.js";

/**
 * @import {Plan, Point} from "./api.js"
 * @import {Answer} from "./search.js"
 * @import {Frame} from "./canvas.js"
 */

const CYAN = "#5ee0f0";
/** The fill dims the density layer, so that the hits stand out. */
export const SEARCH_PAINT = {fill: "#08183070", edge: CYAN};
const STEP_COLOURS = ["#f472b6", "#4ade80", "#a78bfa", "#60a5fa", "#facc15", "#e2e8f0"];
const MOST_LABELS = 40;

/** @param {number} index of a step in its plan */
export function stepColour(index) {
    return STEP_COLOURS[index % STEP_COLOURS.length];
}

/**
 * @param {Frame} frame
 * @param {Plan} plan
 * @param {number} turn
 */
function paintPlan({context, width, height, x, y}, plan, turn) {
    const across = (/** @type {number} */ lon) => Math.round(clamp(x(lon + turn), -2, width + 2));
    const down = (/** @type {number} */ lat) => Math.round(clamp(y(lat), -2, height + 2));
    plan.steps.forEach((step, index) => {
        context.beginPath();
        for (const [west, south, east, north] of step.boxes) {
            context.rect(across(west) + 0.5, down(north) + 0.5,
                         across(east) - across(west), down(south) - down(north));
        }
        const colour = stepColour(index);
        Object.assign(context, {fillStyle: `${colour}10`, strokeStyle: `${colour}90`});
        context.lineWidth = 1;
        context.fill();
        context.stroke();
    });
}

/**
 * @param {Frame} frame
 * @param {Point[]} hits
 * @returns {{place: Point, x: number, y: number}[]} those in sight
 */
function paintHits(frame, hits) {
    const {context} = frame;
    const radius = hits.length > 200 ? 2 : hits.length > 50 ? 3 : 4;
    const spots = spotsOf(frame, hits);
    Object.assign(context, {fillStyle: CYAN, strokeStyle: "#04222a", lineWidth: 2});
    for (const {x, y} of spots) {
        context.beginPath();
        context.arc(x, y, radius, 0, 2 * Math.PI);
        context.stroke();
        context.fill();
    }
    return spots;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Path2D} path
 */
function strokeBrightly(context, path) {
    Object.assign(context, {strokeStyle: "#050810", lineWidth: 4.5, lineCap: "round"});
    context.stroke(path);
    Object.assign(context, {strokeStyle: "#ffffff", lineWidth: 1.8});
    context.stroke(path);
}

/**
 * @param {Frame} frame
 * @param {Answer} answer
 * @param {Point[]} points its hits, unless they are shapes, which the shape layer marks
 * @param {string} highlightedId of the hit that the user points at in the list
 */
export function paintAnswer(frame, {collection, centre, radiusM, plan}, points, highlightedId) {
    const {context, turns} = frame;
    const labeller = new Labeller(frame);
    if (centre && radiusM > 0) {
        const fill = collection.kind === "points" ? SEARCH_PAINT.fill : "transparent";
        paintCircle(frame, centre, radiusM, {...SEARCH_PAINT, fill});
    }
    turns.forEach((turn) => plan && paintPlan(frame, plan, turn));
    const spots = paintHits(frame, points);
    for (const {x, y} of spotsOf(frame, centre ? [centre] : [])) {
        strokeBrightly(context, new Path2D(`M${x - 7} ${y}h14M${x} ${y - 7}v14`));
        labeller.reserve(x, y, 6);
    }
    for (const {place, x, y} of spots.filter((spot) => spot.place.id === highlightedId)) {
        const ring = new Path2D();
        ring.arc(x, y, 8, 0, 2 * Math.PI);
        strokeBrightly(context, ring);
        labeller.write(labelOf(place), x + 4, y, "#ffffff");
    }
    if (spots.length <= MOST_LABELS) {
        spots.forEach(({x, y}) => labeller.reserve(x, y, 4));
        spots.filter(({place}) => place.id !== highlightedId)
            .forEach(({place, x, y}) => labeller.write(labelOf(place), x, y, "#dff9fd"));
    }
}
