// Drawing a zone or a route. The corners live in the form's field, where they can be typed too.
import {cornersIn, isDrawn, leastCorners, placesText} from "./corners.js";
import {byId, input} from "./dom.js";
import {metresOf} from "./format.js";
import {wrapped} from "./globe.js";

/**
 * @import {Place} from "./api.js"
 * @import {Query} from "./form.js"
 * @import {MapView} from "./map_view.js"
 */

/** Of what a finger can take hold of; the mark that shows is smaller. */
const HANDLE_PX = 26;

export class Sketch {
    /** @type {Place[]} */
    #corners = [];
    #mode = "";
    #radiusM = 0;
    #handles = L.layerGroup();
    /** What the handles add to the longitudes, to be on the copy of the world that is in sight. */
    #turn = 0;

    /**
     * @param {MapView} mapView
     * @param {() => void} onChange called once the field has the new corners
     */
    constructor(mapView, onChange) {
        this.mapView = mapView;
        this.onChange = onChange;
        this.#handles.addTo(mapView.map);
        mapView.map.on("moveend", () => this.#turn !== this.#turnInSight() && this.#placeHandles());
        byId("undo").addEventListener("click", () => this.#change(this.#corners.slice(0, -1)));
        byId("clear").addEventListener("click", () => this.#change([]));
        byId("map").addEventListener("keydown", (event) => {
            if (event.key === "Backspace" && this.#corners.length > 0) {
                this.#change(this.#corners.slice(0, -1));
            }
        });
    }

    /** @param {Query} query */
    show({mode, corners, radius}) {
        this.#mode = mode;
        this.#corners = isDrawn(mode) && cornersIn(corners) || [];
        this.#radiusM = mode === "route" && Math.max(0, metresOf(radius)) || 0;
        byId("sketch").hidden = !isDrawn(mode);
        byId("undo", HTMLButtonElement).disabled = this.#corners.length === 0;
        byId("clear", HTMLButtonElement).disabled = !corners;
        byId("save", HTMLButtonElement).disabled = this.#corners.length < leastCorners(mode);
        byId("enter-does").textContent =
            isDrawn(mode) ? "Enter adds a corner" : "Enter searches here";
        this.#placeHandles();
        this.#paint();
    }

    /** @param {L.LatLng} at */
    add(at) {
        this.#turn = this.#corners.length > 0 ? this.#turn : at.lng - wrapped(at.lng);
        this.#change([...this.#corners, this.#cornerAt(at)]);
    }

    /** @param {L.LatLng} at */
    #cornerAt({lat, lng}) {
        return this.mapView.rounded({lat, lon: lng - this.#turn});
    }

    /** @param {Place[]} corners */
    #change(corners) {
        input("corners").value = placesText(corners);
        if (corners.length === 0) {
            byId("map").focus(); // the buttons are about to be disabled
        }
        this.onChange();
    }

    #paint() {
        const corners = this.#corners;
        const isArea = this.#mode === "zone" && corners.length > 2;
        this.mapView.showDrawing(corners.length === 0 ? null : {
            polygons: isArea ? [[corners]] : [], lines: isArea ? [] : [corners],
            radiusM: this.#radiusM,
        });
    }

    #turnInSight() {
        const lons = this.#corners.map(({lon}) => lon);
        const middle = (Math.min(...lons) + Math.max(...lons)) / 2;
        return 360 * Math.round((this.mapView.map.getCenter().lng - middle) / 360) || 0;
    }

    #placeHandles() {
        this.#turn = this.#turnInSight();
        this.#handles.clearLayers();
        const icon = L.divIcon({className: "handle", iconSize: [HANDLE_PX, HANDLE_PX]});
        this.#corners.forEach(({lat, lon}, at) => {
            const handle = L.marker([lat, lon + this.#turn],
                                    {icon, draggable: true, keyboard: false});
            handle.on("drag", () => {
                this.#corners[at] = this.#cornerAt(handle.getLatLng());
                this.#paint();
            });
            // The change replaces this handle, which Leaflet is not done with yet.
            handle.on("dragend", () => setTimeout(() => this.#change(this.#corners)));
            // Without a listener the click would reach the map, and add the same corner again.
            handle.on("click", () => byId("map").focus());
            handle.addTo(this.#handles);
        });
    }
}
