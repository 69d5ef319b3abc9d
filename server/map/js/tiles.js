// The optional background. Nothing is fetched from its server until the user turns it on.
import {getJson, urlOf} from "./api.js";
import {byId, input, say} from "./dom.js";

/** Leaflet's own TileLayer cancels tiles with data: URLs, which the page's policy forbids. */
class Tiles extends L.GridLayer {
    /** @param {string} template */
    constructor(template) {
        super({maxNativeZoom: 19, maxZoom: 22});
        this.template = template;
    }

    /**
     * @param {L.Coords} tile
     * @param {L.DoneCallback} done
     */
    createTile({x, y, z}, done) {
        /** @type {Record<string, string | number>} */
        const values = {x, y, z, "-y": 2 ** z - 1 - y, s: "a", r: ""};
        const image = new Image();
        image.alt = "";
        image.onload = () => done(undefined, image);
        image.onerror = () => done(new Error("no tile"), image);
        image.src = this.template.replace(/{(-y|[xyzsr])}/g, (_, name) => String(values[name]));
        return image;
    }
}

/**
 * @param {L.Map} map
 * @param {(isShown: boolean) => void} onToggle
 */
export async function offerTiles(map, onToggle) {
    const settings = await getJson(urlOf("map/settings.json"));
    const tiles = new Tiles(settings.tile_url);
    const toggle = input("tiles");
    tiles.on("tileload", () => say("credit", settings.tile_credit));
    tiles.on("tileerror", () => say("credit", "The background cannot be loaded; see tile-url."));
    tiles.on("add remove", ({type}) => onToggle(type === "add"));
    tiles.on("remove", () => say("credit", ""));
    toggle.checked = false;
    toggle.addEventListener("change", () => toggle.checked ? tiles.addTo(map) : tiles.remove());
    byId("tiles-switch").hidden = !settings.tile_url;
}
