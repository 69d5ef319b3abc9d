// Fetches the shapes in the viewport as vector tiles. The daemon has then simplified them, grown
// them by their radius and read their rings as its queries do.
import {noneIfMissing, request, routeOf} from "./api.js";
import {nameFieldsOf} from "./collections.js";
import {labelOf} from "./format.js";
import {clamp, northingOf} from "./globe.js";
import {featuresIn, TILE_EXTENT} from "./vector_tile.js";

/**
 * @import {Box} from "./api.js"
 * @import {Feature} from "./vector_tile.js"
 *
 * @typedef {object} Piece what one tile has of a shape, or a cluster of small shapes
 * @property {Feature["type"]} type
 * @property {string} id empty for a cluster
 * @property {string} name
 * @property {number} count
 * @property {number[][]} paths as in a Feature
 * @property {Path2D} path the same, for a line or an area
 * @property {L.Bounds} bounds of its largest path
 *
 * @typedef {{zoom: number, column: number, row: number}} Slot its column is not wrapped
 * @typedef {Slot & {collection: string, url: string, pieces: Piece[]}} Tile
 */

const TILE_PX = 512;

/** @param {number[]} path */
function boundsOf(path) {
    let [left, top, right, bottom] = [path[0], path[1], path[0], path[1]];
    for (let at = 2; at < path.length; at += 2) {
        [left, right] = [Math.min(left, path[at]), Math.max(right, path[at])];
        [top, bottom] = [Math.min(top, path[at + 1]), Math.max(bottom, path[at + 1])];
    }
    const inside = (/** @type {number} */ units) => clamp(units, 0, TILE_EXTENT);
    return L.bounds([inside(left), inside(top)], [inside(right), inside(bottom)]);
}

/** @param {L.Bounds} bounds */
export function areaOf(bounds) {
    return bounds.getSize().x * bounds.getSize().y;
}

/**
 * @param {Feature} feature
 * @returns {Piece}
 */
function pieceOf({type, tags, paths}) {
    const id = String(tags.id ?? "");
    const end = type === "area" ? "z" : "";
    return {
        type, id, paths,
        name: labelOf({id, properties: tags}), count: Number(tags.point_count ?? 1),
        path: new Path2D(paths.map((path) => `M${path.join(" ")}${end}`).join("")),
        bounds: paths.map(boundsOf).reduce((a, b) => areaOf(b) > areaOf(a) ? b : a),
    };
}

/**
 * @param {Box} box
 * @param {number} worldWidth in pixels
 * @returns {Slot[]}
 */
function slotsIn([west, south, east, north], worldWidth) {
    const zoom = Math.max(0, Math.round(Math.log2(worldWidth / TILE_PX)));
    const side = 2 ** zoom;
    const columnOf = (/** @type {number} */ lon) => Math.floor((0.5 + lon / 360) * side);
    const rowOf = (/** @type {number} */ lat) =>
        clamp(Math.floor((0.5 - northingOf(lat) / (2 * Math.PI)) * side), 0, side - 1);
    const slots = [];
    for (let row = rowOf(north); row <= rowOf(south); row++) {
        for (let column = columnOf(west); column <= columnOf(east); column++) {
            slots.push({zoom, column, row});
        }
    }
    return slots;
}

/**
 * @param {string[]} collections
 * @param {{box: Box, worldWidth: number}} area
 * @param {Tile[]} known tiles that need not be fetched again
 * @param {AbortSignal} signal
 * @returns {Promise<Tile[]>}
 */
export function fetchTiles(collections, {box, worldWidth}, known, signal) {
    const byUrl = new Map(known.map(({url, pieces}) => [url, Promise.resolve(pieces)]));
    const fetchTile = async (/** @type {string} */ collection, /** @type {Slot} */ slot) => {
        const side = 2 ** slot.zoom;
        const numbers = [slot.zoom, (slot.column % side + side) % side, slot.row].join("/");
        const url = routeOf(collection, `tiles/${numbers}.mvt`,
                            {fields: nameFieldsOf(collection)});
        const pieces = byUrl.get(url) ?? request(url, {signal})
            .then(({bytes}) => featuresIn(bytes).map(pieceOf), noneIfMissing);
        byUrl.set(url, pieces);
        return {...slot, collection, url, pieces: await pieces};
    };
    return Promise.all(collections.flatMap((collection) =>
        slotsIn(box, worldWidth).map((slot) => fetchTile(collection, slot))));
}
