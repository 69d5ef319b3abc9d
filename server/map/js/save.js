// The dialog that stores the drawn zone or route as a shape.
import {Refusal, request, routeOf} from "./api.js";
import {cornersIn, geometryOf} from "./corners.js";
import {byId, input, say, sayProblem} from "./dom.js";

/** @import {Query} from "./form.js" */

const dialog = byId("saving", HTMLDialogElement);
const confirm = byId("save-confirm", HTMLButtonElement);

export class Saver {
    /** @type {Record<string, string>} */
    #shape = {};
    #replaces = false;

    /** @param {(collection: string, id: string) => void} onSaved */
    constructor(onSaved) {
        this.onSaved = onSaved;
        byId("save-cancel").addEventListener("click", () => dialog.close());
        byId("save-form").addEventListener("input", () => this.#offerToReplace(false));
        byId("save-form").addEventListener("submit", (event) => {
            event.preventDefault();
            this.#send();
        });
    }

    /**
     * @param {Query} query one with enough corners
     * @param {string[]} collections those of shapes
     * @param {string} shown the one on the map, if any
     */
    offer({mode, corners, radius}, collections, shown) {
        this.#shape = {...geometryOf(mode, cornersIn(corners) ?? []), radius};
        say("save-title", `Save this ${mode}`);
        say("save-radius-text", `As a corridor, ${radius} to each side`);
        byId("save-radius-switch").hidden = mode !== "route";
        byId("save-collections").replaceChildren(...collections.map((name) => new Option(name)));
        input("save-radius").checked = false;
        input("save-collection").value = shown || `${mode}s`;
        input("save-id").value = "";
        this.#offerToReplace(false);
        dialog.showModal();
    }

    /** @param {boolean} replaces */
    #offerToReplace(replaces) {
        this.#replaces = replaces;
        confirm.textContent = replaces ? "Replace" : "Save";
        say("save-problem", replaces ? "There is a shape of that name already." : "");
    }

    async #send() {
        const [collection, id] = ["save-collection", "save-id"].map((at) => input(at).value.trim());
        const radius = input("save-radius").checked ? this.#shape.radius : undefined;
        confirm.disabled = true;
        try {
            await request(routeOf(collection, `shapes/${encodeURIComponent(id)}`), {
                method: "PUT", body: JSON.stringify({...this.#shape, radius}),
                headers: this.#replaces ? {} : {"If-None-Match": "*"},
            });
            dialog.close();
            this.onSaved(collection, id);
        } catch (error) {
            if (error instanceof Refusal && error.status === 412) {
                this.#offerToReplace(true);
            } else {
                sayProblem("save-problem", error);
            }
        }
        confirm.disabled = false;
        if (dialog.open) {
            input("save-id").focus(); // a button loses it while it is disabled
        }
    }
}
