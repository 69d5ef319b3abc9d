// The shape layer: which stored shapes are shown, and which of them stand out.
import {getJson, routeOf} from "./api.js";
import {areaAround, CanvasLayer} from "./canvas.js";
import {amountText} from "./format.js";
import {bboxParameter} from "./globe.js";
import {LOOKS, paintShapes} from "./shape_painter.js";
import {fetchTiles} from "./shape_tiles.js";

/**
 * @import {Piece, Tile} from "./shape_tiles.js"
 * @typedef {string} ShapeName "collection/id", as the parameter `shape` takes it
 */

const MARGIN = 0.15;

/** @param {string} source a collection or a ShapeName */
export function collectionOf(source) {
    return source.split("/")[0];
}

/** @param {ShapeName} name */
export function idOf(name) {
    return name.slice(name.indexOf("/") + 1);
}

export class ShapeLayer {
    /** @type {Set<string>} whole collections, and the names of single shapes */
    #sources = new Set();
    /** @type {Tile[]} */
    #tiles = [];
    /** @type {Set<ShapeName>} */
    #found = new Set();
    /** @type {ShapeName} */
    #pointed = "";
    #isOutdated = false;

    /** @param {L.Map} map */
    constructor(map) {
        this.map = map;
        this.layer = new CanvasLayer(map, "shape-layer", MARGIN, (frame) =>
            paintShapes(frame, this.#tiles, (tile, piece) => this.#lookOf(tile, piece)));
    }

    /**
     * @param {Tile} tile
     * @param {Piece} piece
     */
    #lookOf({collection}, {id}) {
        const name = `${collection}/${id}`;
        if (!this.#sources.has(collection) && !this.#sources.has(name)) {
            return null;
        }
        if (name === this.#pointed) {
            return LOOKS.pointed;
        }
        return this.#found.has(name) ? LOOKS.found : LOOKS.plain;
    }

    /**
     * @param {string[]} sources
     * @returns {boolean} whether they differ from those before, and so need a fetch
     */
    choose(sources) {
        const before = [...this.#sources].join("\n");
        this.#sources = new Set(sources);
        return before !== [...this.#sources].join("\n");
    }

    /** @param {ShapeName[]} names */
    markFound(names) {
        if (names.length !== this.#found.size || !names.every((name) => this.#found.has(name))) {
            this.#found = new Set(names);
            this.layer.repaint();
        }
    }

    /** @param {ShapeName} name empty for none */
    markPointed(name) {
        if (name !== this.#pointed) {
            this.#pointed = name;
            this.layer.repaint();
        }
    }

    /** Has the next fetch ask again for the tiles that it has. */
    outdate() {
        this.#isOutdated = true;
    }

    /** @param {AbortSignal} signal */
    async fetch(signal) {
        const collections = [...new Set([...this.#sources].map(collectionOf))];
        const before = this.#tiles;
        const tiles = await fetchTiles(collections, areaAround(this.map, MARGIN),
                                       this.#isOutdated ? [] : before, signal);
        signal.throwIfAborted();
        [this.#tiles, this.#isOutdated] = [tiles, false];
        if (before.length + this.#tiles.length > 0) {
            this.layer.repaint();
        }
    }

    /**
     * An exact count of shapes reads each of them, so it is not asked for where they crowd.
     * @param {string} collection
     * @param {AbortSignal} signal
     */
    async legendOf(collection, signal) {
        const isCrowded = this.#tiles.some((tile) =>
            tile.collection === collection && tile.pieces.some(({id}) => !id));
        if (isCrowded) {
            return "Density of small shapes";
        }
        const bbox = bboxParameter(areaAround(this.map, 0).box);
        const {count} = await getJson(routeOf(collection, "count", {bbox}), signal);
        return `${amountText(count, "shapes")} in view`;
    }
}
