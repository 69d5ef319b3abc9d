// Fetches what there is to draw in the viewport, in replies that do not grow with the collection.
import {getJson, routeOf, urlOf} from "./api.js";
import {nameFieldsOf} from "./collections.js";
import {bboxParameter, clamp, unwrappedBox, wrapped} from "./globe.js";

/**
 * @import {Box, Cell, Point} from "./api.js"
 * @typedef {{points: Point[], cells: Cell[]}} ViewportData one of the two is empty
 */

const MOST_TIER = 26;
const MOST_POINTS = 30000;
const MOST_NAMED_POINTS = 400;
const MOST_CELLS = 100000;
const ROUGH_CELL_PX = 24;
const MOST_HALVINGS = 4;

/**
 * @param {string} collection
 * @param {Box} box
 * @param {number} tier
 * @param {AbortSignal} [signal]
 * @returns {Promise<Cell[]>}
 */
async function cellsIn(collection, box, tier, signal) {
    const parameters = {bbox: bboxParameter(box), tier: clamp(tier, 0, MOST_TIER)};
    return (await getJson(routeOf(collection, "grid", parameters), signal)).cells;
}

/**
 * How often the cells can be halved before too many of them might hold points.
 * @param {Cell[]} cells
 */
function affordableHalvings(cells) {
    const mostCellsAfter = (/** @type {number} */ halvings) =>
        cells.reduce((sum, cell) => sum + Math.min(cell.count, 4 ** halvings), 0);
    let halvings = MOST_HALVINGS;
    while (halvings > 0 && mostCellsAfter(halvings) > MOST_CELLS) {
        halvings--;
    }
    return halvings;
}

/**
 * A rough grid tells whether to fetch the points themselves, or how fine a grid to ask for.
 * @param {string} collection
 * @param {Box} box
 * @param {number} worldWidth in pixels
 * @param {AbortSignal} signal
 * @returns {Promise<ViewportData>}
 */
export async function fetchViewport(collection, box, worldWidth, signal) {
    const tier = Math.round(Math.log2(worldWidth / ROUGH_CELL_PX));
    const rough = await cellsIn(collection, box, tier, signal);
    const count = rough.reduce((sum, cell) => sum + cell.count, 0);
    if (count > MOST_POINTS) {
        const cells = await cellsIn(collection, box, tier + affordableHalvings(rough), signal);
        return {points: [], cells};
    }
    const fields = count <= MOST_NAMED_POINTS ? nameFieldsOf(collection) : "";
    const url = routeOf(collection, "within",
                        {bbox: bboxParameter(box), limit: MOST_POINTS, fields});
    return {points: (await getJson(url, signal)).results, cells: []};
}

/**
 * How many of the fetched points lie in a box. A cell counts if its middle does.
 * @param {ViewportData} fetched
 * @param {Box} box
 */
export function countIn({points, cells}, [west, south, east, north]) {
    const holds = (/** @type {number} */ lat, /** @type {number} */ lon) => {
        const copy = wrapped(lon, (west + east) / 2);
        return lat >= south && lat <= north && copy >= west && copy <= east;
    };
    return points.filter((point) => holds(point.lat, point.lon)).length + cells
        .filter(({bbox}) => holds((bbox[1] + bbox[3]) / 2, (bbox[0] + bbox[2]) / 2))
        .reduce((sum, cell) => sum + cell.count, 0);
}

/**
 * The narrowest box around the cells: it leaves out the widest gap in longitude, wherever that is.
 * @param {Cell[]} cells
 * @returns {Box}
 */
function boxAround(cells) {
    const boxes = cells.map((cell) => cell.bbox).sort((a, b) => a[0] - b[0]);
    const whole = [boxes[0][0], boxes[boxes.length - 1][2]];
    let [west, east] = whole;
    for (let at = 1; at < boxes.length; at++) {
        if (boxes[at - 1][2] + 360 - boxes[at][0] < east - west) {
            [west, east] = [boxes[at][0], boxes[at - 1][2] + 360];
        }
    }
    [west, east] = east - west > 270 ? whole : [west, east]; // the world, as people know it
    return [west, Math.min(...boxes.map((box) => box[1])),
            east, Math.max(...boxes.map((box) => box[3]))];
}

/**
 * Closes in with ever finer grids, since a collection's own `bbox` may be wider than its points.
 * @param {string} collection
 * @returns {Promise<Box | null>}
 */
async function extentOfPoints(collection) {
    /** @type {Box} */
    let box = [-180, -90, 180, 90];
    for (let lastTier = 0; ;) {
        const share = Math.max((box[2] - box[0]) / 360, (box[3] - box[1]) / 180);
        const tier = Math.min(Math.floor(6 - Math.log2(share)), MOST_TIER);
        if (tier <= lastTier) {
            return box;
        }
        const cells = await cellsIn(collection, box, tier);
        if (cells.length === 0) {
            return null;
        }
        box = boxAround(cells);
        lastTier = tier;
    }
}

/**
 * @param {import("./api.js").Collection} collection
 * @returns {Promise<Box | null>} null if it is empty
 */
export async function extentOf({name, kind}) {
    if (kind === "points") {
        return extentOfPoints(name);
    }
    const {bbox} = await getJson(urlOf(`v1/${name}`));
    return bbox && unwrappedBox(bbox);
}
