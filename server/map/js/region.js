// Paints a region that is not stored as a shape: a search's circle, a drawing, or a fence's own.
import {EARTH_RADIUS_M, halfDisc, halfRim, wrapped} from "./globe.js";

/**
 * @import {Place} from "./api.js"
 * @import {Frame} from "./canvas.js"
 *
 * @typedef {object} Region its longitudes do not jump at 180, but run on
 * @property {Place[][][]} polygons each is its rings
 * @property {Place[][]} lines a line of one place is a point
 * @property {number} radiusM grows them all
 *
 * @typedef {{fill: string, edge: string, dashes?: number[]}} Paint
 */

/** An edge is straight in degrees, so on the map it bends. It is drawn in steps of this size. */
const STEP_DEGREES = 1;

/**
 * @param {Place[]} corners
 * @returns {Place[]}
 */
function inSteps(corners) {
    return corners.flatMap((to, at) => {
        const from = corners[at - 1] ?? to;
        const steps = Math.max(1, Math.ceil(Math.abs(to.lat - from.lat) / STEP_DEGREES));
        return Array.from({length: steps}, (_, step) => ({
            lat: from.lat + (to.lat - from.lat) * (step + 1) / steps,
            lon: from.lon + (to.lon - from.lon) * (step + 1) / steps,
        }));
    });
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Path2D} outline
 * @param {Paint} paint
 */
function strokeEdge(context, outline, {edge, dashes = []}) {
    Object.assign(context, {strokeStyle: `${edge}24`, lineWidth: 6});
    context.stroke(outline);
    Object.assign(context, {strokeStyle: edge, lineWidth: 1.5});
    context.setLineDash(dashes);
    context.stroke(outline);
    context.setLineDash([]);
}

/**
 * @param {Frame} frame
 * @param {Place} centre
 * @param {number} radiusM
 * @param {Paint} paint
 */
export function paintCircle({context, x, y, turns}, centre, radiusM, paint) {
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
    context.fillStyle = paint.fill;
    context.fill(area);
    strokeEdge(context, outline, paint);
}

/**
 * Adds a disc at each corner and a band along each edge. All wind the same way, so that they fill
 * as their union. The discs are round on the map, which is true while they are small.
 * @param {Path2D} area
 * @param {{x: number, y: number, radius: number}[]} discs
 */
function addCorridor(area, discs) {
    discs.forEach((to, at) => {
        const from = discs[at - 1] ?? to;
        const heading = Math.atan2(to.y - from.y, to.x - from.x);
        area.moveTo(to.x + to.radius * Math.sin(heading), to.y - to.radius * Math.cos(heading));
        area.arc(to.x, to.y, to.radius, heading - Math.PI / 2, heading + Math.PI / 2);
        area.arc(from.x, from.y, from.radius, heading + Math.PI / 2, heading + 3 * Math.PI / 2);
        area.closePath();
    });
}

/**
 * @param {Frame} frame
 * @param {Region} region
 * @param {number} turn
 * @param {Paint} paint
 */
function paintCopy({context, worldWidth, x, y}, {polygons, lines, radiusM}, turn, paint) {
    const equatorRadius = radiusM / (2 * Math.PI * EARTH_RADIUS_M) * worldWidth;
    const [corridor, outline] = [new Path2D(), new Path2D()];
    const trace = (/** @type {Place[]} */ corners) => {
        const discs = inSteps(corners).map(({lat, lon}) => ({
            x: x(lon + turn), y: y(lat),
            radius: equatorRadius / Math.max(Math.cos(lat * Math.PI / 180), 0.086),
        }));
        const path = new Path2D();
        discs.forEach((disc) => path.lineTo(disc.x, disc.y));
        outline.addPath(path);
        addCorridor(corridor, radiusM > 0 ? discs : []);
        return path;
    };
    context.fillStyle = paint.fill;
    for (const rings of polygons) {
        const area = new Path2D();
        rings.forEach((ring) => area.addPath(trace([...ring, ring[0]])));
        context.fill(area, "evenodd");
    }
    lines.forEach(trace);
    context.fillStyle = `${paint.edge}26`;
    context.fill(corridor);
    strokeEdge(context, outline, paint);
}

/**
 * @param {Frame} frame
 * @param {Region} region
 * @param {Paint} paint
 */
export function paintRegion(frame, region, paint) {
    const {polygons, lines, radiusM} = region;
    const first = polygons[0]?.[0][0] ?? lines[0]?.[0];
    if (!first) {
        return;
    }
    if (polygons.length === 0 && lines.every((line) => line.length === 1)) {
        lines.forEach(([centre]) => paintCircle(frame, centre, radiusM, paint));
        return;
    }
    const home = wrapped(first.lon) - first.lon;
    frame.turns.forEach((turn) => paintCopy(frame, region, home + turn, paint));
}
