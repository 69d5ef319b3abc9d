// The land, faintly, from the Shapefile that is built in. A build without one serves no bytes.
import {request, urlOf} from "./api.js";
import {CanvasLayer} from "./canvas.js";
import {byId} from "./dom.js";
import {clamp, northingOf} from "./globe.js";

/**
 * @import {Frame} from "./canvas.js"
 * @typedef {{area: Path2D, shore: Path2D}} Land in degrees of longitude, east and down from 0, 0
 */

const FILE_HEADER_BYTES = 100;
const POLYGON_TYPE = 5;
/** The shore is right to some 25 km. Closer up it would put harbours inland, so it fades out. */
const FADE_ZOOMS = {start: 7, end: 9.5};
const LOCATOR_ZOOM = 2.25;

/**
 * @param {DataView} file
 * @returns {Generator<[lon: number, lat: number][]>}
 */
function* ringsIn(file) {
    const integer = (/** @type {number} */ at) => file.getInt32(at, true);
    for (let at = FILE_HEADER_BYTES; at < file.byteLength; at += 8 + 2 * file.getInt32(at + 4)) {
        const ringCount = integer(at + 8) === POLYGON_TYPE ? integer(at + 44) : 0;
        const corners = at + 52 + 4 * ringCount;
        for (let ring = 0; ring < ringCount; ring++) {
            const first = integer(at + 52 + 4 * ring);
            const end = integer(ring + 1 < ringCount ? at + 56 + 4 * ring : at + 48);
            yield Array.from({length: end - first}, (_, index) => {
                const corner = corners + 16 * (first + index);
                return [file.getFloat64(corner, true), file.getFloat64(corner + 8, true)];
            });
        }
    }
}

/** @param {number} lat */
function downOf(lat) {
    return -northingOf(lat) * 180 / Math.PI;
}

/**
 * @param {DataView} file
 * @returns {Land}
 */
function landIn(file) {
    const [area, shore] = [new Path2D(), new Path2D()];
    for (const ring of ringsIn(file)) {
        ring.forEach(([lon, lat], at) => {
            // Continents are cut at longitudes 0 and 180 and at the pole, which is no shore.
            const isCut = at > 0 && lon % 180 === 0 && ring[at - 1][0] % 180 === 0;
            area[at === 0 ? "moveTo" : "lineTo"](lon, downOf(lat));
            shore[at === 0 || isCut ? "moveTo" : "lineTo"](lon, downOf(lat));
        });
    }
    return {area, shore};
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Land} land
 * @param {DOMMatrix[]} copies where on the canvas each copy of the world goes
 */
function paintLand(context, land, copies) {
    const [area, shore] = [new Path2D(), new Path2D()];
    for (const copy of copies) {
        area.addPath(land.area, copy);
        shore.addPath(land.shore, copy);
    }
    context.fill(area);
    context.stroke(shore);
}

/** The coastline under the data, and a small map in its place once the view is too close for it. */
export class Coastline {
    /** @type {Land | null} */
    #land = null;
    #isCovered = false;
    #locator = byId("locator", HTMLCanvasElement);

    /** @param {L.Map} map */
    constructor(map) {
        this.map = map;
        this.layer = new CanvasLayer(map, "coast-layer", 0.25, (frame) => this.#paint(frame));
        map.on("moveend", () => this.layer.repaint());
    }

    async load() {
        const {bytes} = await request(urlOf("map/coastline.shp"));
        this.#land = bytes.length > 0 ? landIn(new DataView(bytes.buffer)) : null;
        this.layer.repaint();
    }

    /** @param {boolean} isCovered by background tiles, which have a better coastline */
    cover(isCovered) {
        this.#isCovered = isCovered;
        this.layer.repaint();
    }

    /** @param {Frame} frame */
    #paint({context, worldWidth, turns, x, y}) {
        const land = this.#isCovered ? null : this.#land;
        const {start, end} = FADE_ZOOMS;
        const strength = clamp((end - this.map.getZoom()) / (end - start), 0, 1);
        byId("coast-credit").hidden = !land;
        this.#locator.hidden = !land || strength > 0.7;
        if (land && strength > 0) {
            const scale = worldWidth / 360;
            Object.assign(context,
                          {globalAlpha: strength, fillStyle: "#0b1120", strokeStyle: "#2b3b5e"});
            paintLand(context, land,
                      turns.map((turn) => new DOMMatrix([scale, 0, 0, scale, x(turn), y(0)])));
        }
        if (land && !this.#locator.hidden) {
            this.#paintLocator(land);
        }
    }

    /** @param {Land} land */
    #paintLocator(land) {
        const canvas = this.#locator;
        const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
        const {lat, lng} = this.map.getCenter().wrap();
        const scale = 2 * 256 * 2 ** LOCATOR_ZOOM / 360; // the canvas is twice its size on the page
        const [x, y] = [canvas.width / 2, canvas.height / 2];
        context.clearRect(0, 0, canvas.width, canvas.height);
        Object.assign(context, {fillStyle: "#1a2540", strokeStyle: "#3d5180", lineWidth: 1.5});
        const equator = y - downOf(lat) * scale;
        paintLand(context, land, [-360, 0, 360].map((turn) =>
            new DOMMatrix([scale, 0, 0, scale, x + (turn - lng) * scale, equator])));
        Object.assign(context, {strokeStyle: "#ffb454", lineWidth: 3});
        context.strokeRect(x - 7, y - 5, 14, 10);
    }
}
