// The zones that are shown with a collection: those that the user picks, and those of its fences.
import {shapeCollections} from "./collections.js";
import {byId} from "./dom.js";

/**
 * @import {Fence} from "./fences.js"
 * @import {MapView} from "./map_view.js"
 */

export const zonePicker = byId("zones", HTMLSelectElement);

export class Zones {
    /** @type {Fence[]} */
    fences = [];

    /** @param {MapView} mapView */
    constructor(mapView) {
        this.mapView = mapView;
    }

    /** Collections of shapes, and the names of single ones. */
    get sources() {
        const all = [zonePicker.value, ...this.fences.map(({stored}) => stored)];
        return [...new Set(all.filter(Boolean))];
    }

    /**
     * @param {string} shown the collection on the map, which cannot be its own zones
     * @param {string} wanted
     */
    offer(shown, wanted) {
        const names = shapeCollections().filter((name) => name !== shown);
        zonePicker.replaceChildren(new Option("", ""), ...names.map((name) => new Option(name)));
        zonePicker.value = names.includes(wanted) ? wanted : "";
        byId("zones-field").hidden = names.length === 0;
        this.show();
    }

    show() {
        zonePicker.options[0].text = this.fences.length > 0 ? "As fenced" : "None";
        this.mapView.showZones(this.sources, this.fences);
    }
}
