// The search layer: the rectangles that were scanned, the circle, the hits and the centre.
import {Labeller} from "./canvas.js";
import {nameOf} from "./format.js";
import {clamp, halfDisc, halfRim} from "./globe.js";

/**
 * @import {Hit, Place, Plan} from "./api.js"
 * @import {Answer} from "./search.js"
 * @import {Frame} from "./canvas.js"
 */

const CYAN = "#5ee0f0";
/** Dims the density layer inside the circle, so that the hits stand out. */
const SHADE = "#08183070";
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
 * @param {Place} centre
 * @param {number} radiusM
 */
function paintCircle({context, x, y, turns}, centre, radiusM) {
    const rim = halfRim(centre, radiusM);
    const half = halfDisc(rim);
    const [area, outline] = [new Path2D(), new Path2D()];
    for (const turn of turns) {
        const eastOf = (/** @type {number} */ degrees) => x(centre.lon + turn + degrees);
        area.moveTo(eastOf(half[0].lon), y(half[0].lat));
        half.forEach(({lat, lon}) => area.lineTo(eastOf(lon), y(lat)));
        [...half].reverse().forEach(({lat, lon}) => area.lineTo(eastOf(-lon), y(lat)));
        for (const side of [1, -1]) {
            outline.moveTo(eastOf(side * rim[0].lon), y(rim[0].lat));
            rim.forEach(({lat, lon}) => outline.lineTo(eastOf(side * lon), y(lat)));
        }
    }
    Object.assign(context, {fillStyle: SHADE, strokeStyle: `${CYAN}24`, lineWidth: 6});
    context.fill(area);
    context.stroke(outline);
    Object.assign(context, {strokeStyle: CYAN, lineWidth: 1.5});
    context.stroke(outline);
}

/**
 * @param {Frame} frame
 * @param {Hit[]} hits
 * @returns {{hit: Hit, x: number, y: number}[]} those in sight
 */
function paintHits(frame, hits) {
    const {context, width, height} = frame;
    const radius = hits.length > 200 ? 2 : hits.length > 50 ? 3 : 4;
    const spots = hits
        .flatMap((hit) => frame.turns
            .map((turn) => ({hit, x: frame.x(hit.lon + turn), y: frame.y(hit.lat)})))
        .filter(({x, y}) => x > -5 && x < width + 5 && y > -5 && y < height + 5);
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
 * @param {Hit | null} highlighted the hit that the user points at in the list
 */
export function paintAnswer(frame, {centre, radiusM, hits, plan}, highlighted) {
    const {context, turns} = frame;
    const labeller = new Labeller(frame);
    paintCircle(frame, centre, radiusM);
    turns.forEach((turn) => plan && paintPlan(frame, plan, turn));
    const spots = paintHits(frame, hits);
    for (const turn of turns) {
        const [x, y] = [frame.x(centre.lon + turn), frame.y(centre.lat)];
        strokeBrightly(context, new Path2D(`M${x - 7} ${y}h14M${x} ${y - 7}v14`));
        labeller.reserve(x, y, 6);
    }
    for (const {hit, x, y} of spots.filter((spot) => spot.hit === highlighted)) {
        const ring = new Path2D();
        ring.arc(x, y, 8, 0, 2 * Math.PI);
        strokeBrightly(context, ring);
        labeller.write(nameOf(hit), x + 4, y, "#ffffff");
    }
    if (spots.length <= MOST_LABELS) {
        spots.forEach(({x, y}) => labeller.reserve(x, y, 4));
        spots.filter(({hit}) => hit !== highlighted)
            .forEach(({hit, x, y}) => labeller.write(nameOf(hit), x, y, "#dff9fd"));
    }
}
