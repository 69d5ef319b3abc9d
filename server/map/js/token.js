// The bearer token, and the dialog that asks for it.
import {byId, input} from "./dom.js";

const STORAGE_KEY = "zgeo-token";
const dialog = byId("token", HTMLDialogElement);

/** @type {Promise<boolean> | null} */
let pendingPrompt = null;
let token = withStorage((storage) => storage.getItem(STORAGE_KEY)) ?? "";

/**
 * A browser that blocks cookies throws here. The token then lasts until the page is reloaded.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
    try {
        return use(sessionStorage);
    } catch {
        return null;
    }
}

export function currentToken() {
    return token;
}

function takeAnswer() {
    const isGiven = dialog.returnValue === "given";
    if (isGiven) {
        token = input("token-text").value.trim();
        withStorage((storage) => storage.setItem(STORAGE_KEY, token));
    }
    input("token-text").value = "";
    pendingPrompt = null;
    return isGiven;
}

/**
 * Requests that are refused together share one prompt.
 * @param {string} reason
 * @returns {Promise<boolean>} whether a token was given
 */
export function askForToken(reason) {
    pendingPrompt ??= new Promise((resolve) => {
        byId("token-reason").textContent = reason;
        dialog.returnValue = "";
        dialog.addEventListener("close", () => resolve(takeAnswer()), {once: true});
        dialog.showModal();
    });
    return pendingPrompt;
}

byId("token-cancel").addEventListener("click", () => dialog.close());
