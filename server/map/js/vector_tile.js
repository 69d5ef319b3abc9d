// Reads the daemon's vector tiles (Mapbox Vector Tile 2.1), as far as drawing them needs.

/**
 * @typedef {object} Feature
 * @property {"point" | "line" | "area"} type
 * @property {Record<string, string | number>} tags its strings and whole numbers
 * @property {number[][]} paths each is x, y, x, y… in tile units; a ring is not closed
 */

export const TILE_EXTENT = 4096;

// The numbers of the format's fields, by message.
const TILE = {layer: 3};
const LAYER = {feature: 2, key: 3, value: 4};
const FEATURE = {tags: 2, type: 3, geometry: 4};
const VALUE = {string: 1, int: 4, uint: 5, sint: 6};

const WIRE = {varint: 0, double: 1, bytes: 2};
const COMMAND = {move: 1, close: 7};
/** @type {Feature["type"][]} */
const TYPES = ["point", "point", "line", "area"];
const UTF8 = new TextDecoder("utf-8", {ignoreBOM: true});

class Reader {
    at = 0;

    /** @param {Uint8Array} bytes */
    constructor(bytes) {
        this.bytes = bytes;
    }

    get hasMore() {
        return this.at < this.bytes.length;
    }

    varint() {
        let value = 0;
        for (let weight = 1; ; weight *= 128) {
            const byte = this.bytes[this.at++] ?? 0;
            value += (byte & 127) * weight;
            if (byte < 128) {
                return value;
            }
        }
    }

    /** @param {number} size */
    take(size) {
        return this.bytes.subarray(this.at, this.at += size);
    }
}

/**
 * A protobuf message's integers, and its lists of anything else, by the number of their field.
 * @param {Uint8Array} bytes
 */
function messageIn(bytes) {
    /** @type {{integers: number[], lists: Uint8Array[][]}} */
    const message = {integers: [], lists: []};
    for (const reader = new Reader(bytes); reader.hasMore;) {
        const key = reader.varint();
        const [field, wire] = [key >> 3, key & 7];
        if (wire === WIRE.varint) {
            message.integers[field] = reader.varint();
        } else {
            const size = wire === WIRE.bytes ? reader.varint() : wire === WIRE.double ? 8 : 4;
            (message.lists[field] ??= []).push(reader.take(size));
        }
    }
    return message;
}

/** @param {number} zigzag */
function signed(zigzag) {
    return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
}

/** @param {Uint8Array} bytes */
function valueIn(bytes) {
    const {integers, lists} = messageIn(bytes);
    if (VALUE.sint in integers) {
        return signed(integers[VALUE.sint]);
    }
    return integers[VALUE.int] ?? integers[VALUE.uint] ?? UTF8.decode(lists[VALUE.string]?.[0]);
}

/** @param {Reader} reader */
function readPaths(reader) {
    /** @type {number[][]} */
    const paths = [];
    let [x, y] = [0, 0];
    while (reader.hasMore) {
        const head = reader.varint();
        const command = head & 7;
        for (let left = command === COMMAND.close ? 0 : head >> 3; left > 0; left--) {
            if (command === COMMAND.move) {
                paths.push([]);
            }
            x += signed(reader.varint());
            y += signed(reader.varint());
            paths[paths.length - 1].push(x, y);
        }
    }
    return paths;
}

/**
 * @param {Uint8Array} tile none for an empty one
 * @returns {Feature[]}
 */
export function featuresIn(tile) {
    const none = new Uint8Array();
    const layer = messageIn(messageIn(tile).lists[TILE.layer]?.[0] ?? none).lists;
    const keys = (layer[LAYER.key] ?? []).map((bytes) => UTF8.decode(bytes));
    const values = (layer[LAYER.value] ?? []).map(valueIn);
    return (layer[LAYER.feature] ?? []).map(messageIn).map(({integers, lists}) => {
        /** @type {Feature["tags"]} */
        const tags = {};
        for (const pairs = new Reader(lists[FEATURE.tags]?.[0] ?? none); pairs.hasMore;) {
            tags[keys[pairs.varint()]] = values[pairs.varint()];
        }
        const paths = readPaths(new Reader(lists[FEATURE.geometry][0]));
        return {type: TYPES[integers[FEATURE.type]], tags, paths};
    });
}
