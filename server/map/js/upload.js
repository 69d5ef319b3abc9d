// Importing a file that is dropped on the page or picked with the button.
import {request, routeOf, sendFile} from "./api.js";
import {byId, input, make, say, sayProblem} from "./dom.js";
import {amountText, countText, sizeText} from "./format.js";

/** @import {Collection, Kind, Written} from "./api.js" */

const dialog = byId("upload", HTMLDialogElement);
const form = byId("upload-form", HTMLFormElement);
const progress = byId("upload-progress", HTMLProgressElement);
const start = byId("upload-start", HTMLButtonElement);

/** @param {File} file */
function collectionNameFor(file) {
    const stem = file.name.replace(/(\.\w+)?(\.gz)?$/, "").normalize("NFD").replace(/\p{M}/gu, "");
    return stem.replace(/[^\w.-]+/g, "-").replace(/^[_.-]+|-+$/g, "").slice(0, 64) || "points";
}

/**
 * A guess from the start of the file, which the user can overrule.
 * @param {File} file
 */
async function seemsToHoldShapes(file) {
    const head = await file.slice(0, 65536).text().catch(() => "");
    return /"type"\s*:\s*"(Multi)?(Polygon|LineString)"|(POLYGON|LINESTRING)[ ZM]*\(/.test(head);
}

/** @returns {Kind} */
function chosenKind() {
    return input("upload-shapes").checked ? "shapes" : "points";
}

function importOptions() {
    const given = [...byId("upload-options").querySelectorAll("input")]
        .map((field) => [field.name, field.value.trim()]).filter(([, value]) => value);
    return {...Object.fromEntries(given), on_error: input("upload-skip").checked ? "skip" : []};
}

function clearReport() {
    say("upload-status", "");
    say("upload-problem", "");
    byId("upload-messages").replaceChildren();
}

/**
 * @param {number} sentBytes
 * @param {number} totalBytes
 */
function showProgress(sentBytes, totalBytes) {
    progress.hidden = false;
    if (sentBytes < totalBytes) {
        progress.value = sentBytes / totalBytes;
        say("upload-status", `Sent ${sizeText(sentBytes)} of ${sizeText(totalBytes)}`);
    } else {
        progress.removeAttribute("value");
        say("upload-status", "Reading and indexing…");
    }
}

/**
 * @param {Kind} kind
 * @param {Written} written
 */
function showReport(kind, {added, updated, skipped, warnings = [], notes = []}) {
    say("upload-status", `Added ${amountText(added, kind)}, replaced ${countText(updated)}, ` +
        `skipped ${countText(skipped)}.`);
    byId("upload-messages").replaceChildren(...warnings.map((text) => make("li", "warning", text)),
                                            ...notes.map((text) => make("li", "", text)));
    start.hidden = true;
    byId("upload-close").focus();
}

export class Importer {
    /** @type {File | null} */
    #file = null;
    #sending = new AbortController();

    /**
     * @param {() => Collection[]} listCollections
     * @param {(collection: string) => void} onImported
     */
    constructor(listCollections, onImported) {
        this.listCollections = listCollections;
        this.onImported = onImported;
        const picker = input("file");
        byId("import").addEventListener("click", () => picker.click());
        picker.addEventListener("change", () => {
            this.#offer([...picker.files ?? []]);
            picker.value = ""; // or the same file could not be picked again
        });
        form.addEventListener("input", () => this.#describeEffect());
        form.addEventListener("submit", (event) => {
            event.preventDefault();
            this.#send();
        });
        byId("upload-close").addEventListener("click", () => dialog.close());
        // Once the whole file is sent the daemon imports it anyway, so we wait for its reply.
        dialog.addEventListener("close", () => progress.position >= 0 && this.#sending.abort());
        this.#acceptDrops();
    }

    #acceptDrops() {
        addEventListener("dragover", (event) => {
            if (event.dataTransfer?.types.includes("Files")) {
                event.preventDefault();
                byId("drop").hidden = false;
            }
        });
        addEventListener("dragleave", () => byId("drop").hidden = true);
        addEventListener("drop", (event) => {
            byId("drop").hidden = true;
            if (event.dataTransfer?.files.length) {
                event.preventDefault();
                this.#offer([...event.dataTransfer.files]);
            }
        });
    }

    /**
     * Asks first: a file's name may well be that of a collection which it should not change.
     * @param {File[]} files
     */
    async #offer(files) {
        if (files.length > 0 && !start.disabled) {
            const file = this.#file = files[0];
            const holdsShapes = await seemsToHoldShapes(file);
            form.reset();
            input("upload-shapes").checked = holdsShapes;
            clearReport();
            say("upload-title", `Import ${file.name} (${sizeText(file.size)})`);
            say("upload-status", files.length > 1 ? "One file at a time: this is the first." : "");
            input("upload-name").value = collectionNameFor(file);
            this.#describeEffect();
        }
        if (files.length > 0 && !dialog.open) {
            dialog.showModal();
        }
    }

    #describeEffect() {
        const name = input("upload-name").value.trim();
        const existing = this.listCollections().find((collection) => collection.name === name);
        say("upload-effect", existing
            ? `It holds ${amountText(existing.count, existing.kind)}. ` +
                "Those with the same ids will be replaced."
            : "This makes a new collection.");
        start.hidden = false;
    }

    async #send() {
        const file = this.#file;
        if (!file || start.hidden) {
            return;
        }
        const name = input("upload-name").value.trim();
        const kind = chosenKind();
        const {signal} = this.#sending = new AbortController();
        clearReport();
        start.disabled = true;
        showProgress(0, file.size);
        try {
            // A trial finds a missing token or a bad name before a long upload does.
            await request(routeOf(name, kind, {dry_run: 1}),
                          {method: "POST", body: '{"lat":1,"lon":1}', signal});
            showReport(kind, await sendFile(routeOf(name, kind, importOptions()), file,
                                            (sent) => showProgress(sent, file.size), signal));
            this.onImported(name);
        } catch (error) {
            clearReport();
            sayProblem("upload-problem", error);
        }
        start.disabled = false;
        progress.hidden = true;
        if (!dialog.open && !signal.aborted) {
            dialog.showModal();
        }
    }
}
