// Paints tiles of shapes: areas, lines, clusters of small ones, and names.
import {Labeller} from "./canvas.js";
import {scatter} from "./scatter.js";
import {areaOf} from "./shape_tiles.js";
import {TILE_EXTENT} from "./vector_tile.js";

/**
 * @import {Frame} from "./canvas.js"
 * @import {Piece, Tile} from "./shape_tiles.js"
 * @typedef {{fill: string, edge: string, width: number, text: string}} Look
 * @typedef {(tile: Tile, piece: Piece) => Look | null} Dresser null leaves the piece out
 * @typedef {{piece: Piece, look: Look, corner: L.Point, scale: number, bounds: L.Bounds}} Placed
 */

/** In the order of painting. */
export const LOOKS = {
    plain: {fill: "#8b7cf620", edge: "#9d8ff0c0", width: 1.2, text: "#c4bbf7"},
    found: {fill: "#5ee0f024", edge: "#5ee0f0", width: 1.6, text: "#dff9fd"},
    pointed: {fill: "#ffffff28", edge: "#ffffff", width: 2.2, text: "#ffffff"},
};
const LEAST_NAMED_PX = 36;
const MOST_NAMES = 150;
const CLUSTER_UNITS = TILE_EXTENT / 32;
const MOST_DOTS_PER_CLUSTER = 100;

/**
 * @param {Frame} frame
 * @param {Tile} tile
 */
function squareOf({worldWidth, x, y}, {zoom, column, row}) {
    const side = worldWidth / 2 ** zoom;
    const corner = L.point(x(-180) + column * side, y(0) - worldWidth / 2 + row * side);
    return {corner, side, scale: side / TILE_EXTENT};
}

/**
 * Spreads a cluster over the square that it stands for: one dot each would show the daemon's grid.
 * @param {CanvasRenderingContext2D} context scaled to tile units
 * @param {number[]} middle
 * @param {number} count
 * @param {number} pixel in tile units
 */
function paintCluster(context, [x, y], count, pixel) {
    scatter(Math.min(count, MOST_DOTS_PER_CLUSTER), x * 12.9898 + y * 78.233, (across, down) =>
        context.fillRect(x + CLUSTER_UNITS * (across - 0.5) - pixel,
                         y + CLUSTER_UNITS * (down - 0.5) - pixel, 1.6 * pixel, 1.6 * pixel));
}

/**
 * @param {CanvasRenderingContext2D} context scaled to tile units
 * @param {Piece} piece
 * @param {Look} look
 * @param {number} pixel in tile units
 */
function paintPiece(context, {type, path, paths, count}, look, pixel) {
    context.strokeStyle = look.edge;
    context.fillStyle = type === "point" ? look.edge : look.fill;
    context.lineWidth = pixel * look.width * (type === "line" ? 1.5 : 1);
    if (count > 1) {
        paintCluster(context, paths[0], count, pixel);
        return;
    }
    if (type === "point") {
        for (const [x, y] of paths) {
            context.beginPath();
            context.arc(x, y, 2.5 * pixel, 0, 2 * Math.PI);
            context.fill();
        }
        return;
    }
    if (type === "area") {
        context.fill(path, "evenodd");
    }
    context.stroke(path);
}

/**
 * @param {Frame} frame
 * @param {Tile} tile
 * @param {Dresser} lookOf
 */
function paintTile(frame, tile, lookOf) {
    const {context} = frame;
    const {corner, side, scale} = squareOf(frame, tile);
    // Shapes run on into a buffer, and end there with an edge that they do not have. Whole pixels
    // leave no seam between tiles.
    const ratio = context.getTransform().a;
    const [from, to] = [corner, corner.add([side, side])]
        .map((point) => point.multiplyBy(ratio).round().divideBy(ratio));
    const clip = new Path2D();
    clip.rect(from.x, from.y, to.x - from.x, to.y - from.y);
    const looks = tile.pieces.map((piece) => lookOf(tile, piece));
    for (const look of Object.values(LOOKS)) {
        for (const isClipped of [true, false]) {
            context.save();
            if (isClipped) {
                context.clip(clip);
            }
            context.transform(scale, 0, 0, scale, corner.x, corner.y);
            tile.pieces.filter(({id}, at) => looks[at] === look && Boolean(id) === isClipped)
                .forEach((piece) => paintPiece(context, piece, look, 1 / scale));
            context.restore();
        }
    }
}

/**
 * The pieces of each area that is large enough for its name, the largest first.
 * @param {Frame} frame
 * @param {Tile[]} tiles
 * @param {Dresser} lookOf
 */
function areasToName(frame, tiles, lookOf) {
    /** @type {Map<string, Placed[]>} */
    const byShape = new Map();
    for (const tile of tiles) {
        const {corner, scale} = squareOf(frame, tile);
        const world = Math.floor(tile.column / 2 ** tile.zoom);
        for (const piece of tile.pieces.filter(({type, name}) => type === "area" && name)) {
            const look = lookOf(tile, piece);
            if (look && piece.bounds.getSize().x * scale > LEAST_NAMED_PX / 2) {
                const bounds = L.bounds([piece.bounds.getTopLeft(), piece.bounds.getBottomRight()]
                    .map((point) => point.multiplyBy(scale).add(corner)));
                const key = `${world}/${tile.collection}/${piece.id}`;
                byShape.set(key, [...byShape.get(key) ?? [], {piece, look, corner, scale, bounds}]);
            }
        }
    }
    const bySize = (/** @type {Placed} */ a, /** @type {Placed} */ b) =>
        areaOf(b.bounds) - areaOf(a.bounds);
    return [...byShape.values()].map((parts) => parts.sort(bySize))
        .sort((a, b) => bySize(a[0], b[0])).slice(0, MOST_NAMES);
}

/**
 * Writes in the middle of the whole area, or else of its largest piece, if that is inside it.
 * @param {Labeller} labeller
 * @param {Placed[]} parts
 */
function nameArea(labeller, parts) {
    const {context} = labeller.frame;
    const ratio = context.getTransform().a; // isPointInPath scales the path but not the point
    const holds = (/** @type {L.Point} */ spot) => parts.some(({piece, corner, scale}) => {
        const {x, y} = spot.subtract(corner).multiplyBy(ratio / scale);
        return context.isPointInPath(piece.path, x, y, "evenodd");
    });
    const whole =
        L.bounds(parts.flatMap(({bounds}) => [bounds.getTopLeft(), bounds.getBottomRight()]));
    const room = [whole, parts[0].bounds].find((bounds) => holds(bounds.getCenter()));
    if (room && room.getSize().x > LEAST_NAMED_PX) {
        const {x, y} = room.getCenter();
        const leftsFor = (/** @type {number} */ width) =>
            width < 1.2 * room.getSize().x ? [x - width / 2] : [];
        labeller.writeAtOneOf(parts[0].piece.name, leftsFor, y, parts[0].look.text);
    }
}

/**
 * @param {Frame} frame
 * @param {Tile[]} tiles
 * @param {Dresser} lookOf
 */
export function paintShapes(frame, tiles, lookOf) {
    tiles.forEach((tile) => paintTile(frame, tile, lookOf));
    const labeller = new Labeller(frame);
    areasToName(frame, tiles, lookOf).forEach((parts) => nameArea(labeller, parts));
}
