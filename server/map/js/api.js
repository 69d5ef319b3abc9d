// Requests to the daemon. A failure is an Error whose message is fit to show.
import {shellQuoted} from "./format.js";
import {askForToken, currentToken} from "./token.js";

/**
 * @typedef {[west: number, south: number, east: number, north: number]} Box
 * @typedef {{lat: number, lon: number}} Place
 * @typedef {{id: string, expires_at?: string, properties?: Record<string, unknown>}} Item
 * @typedef {Item & Place} Point
 * @typedef {Item & {bbox: Box, closest?: Place}} Shape
 * @typedef {(Point | Shape) & {distance_m?: number, along_m?: number}} Hit
 * @typedef {"points" | "shapes"} Kind
 * @typedef {{count: number, bbox: Box}} Cell
 * @typedef {{name: string, rows: number, seeks: number, results: number, boxes: Box[]}} Step
 * @typedef {{steps: Step[], rows: number, seeks: number, driver: string, term?: string}} Plan
 * @typedef {{name: string, count: number, kind: Kind, fields: Record<string, string[]>}} Collection
 * @typedef {{added: number, updated: number, skipped: number, warnings?: string[],
 *     notes?: string[]}} Written
 */

export const UNREACHABLE = "The daemon does not answer. Is it still running?";

/** @param {unknown} error true if the same request may do better later */
export function mayPass(error) {
    return error instanceof Refusal
        ? error.status >= 502 && error.status <= 504
        : error instanceof Error && error.message === UNREACHABLE;
}

/** A reply other than success. */
export class Refusal extends Error {
    /**
     * @param {number} status
     * @param {string} body
     */
    constructor(status, body) {
        super(problemIn(status, body));
        this.status = status;
        this.wantsToken = status === 401 || status === 403;
    }
}

/**
 * The URL is relative to the page, which a proxy may serve below a path of its own.
 * @param {string} path
 * @param {Record<string, string | number | string[]>} [parameters] an array repeats its name
 */
export function urlOf(path, parameters = {}) {
    const url = new URL(path, document.baseURI);
    for (const [name, values] of Object.entries(parameters)) {
        [values].flat().forEach((value) => url.searchParams.append(name, String(value)));
    }
    url.search = url.search.replace(/%2[89CF]/g, decodeURIComponent); // for the curl line's reader
    return url.href;
}

/**
 * @param {string} collection
 * @param {string} route
 * @param {Record<string, string | number | string[]>} [parameters]
 */
export function routeOf(collection, route, parameters) {
    return urlOf(`v1/${encodeURIComponent(collection)}/${route}`, parameters);
}

/**
 * The line names the token as $TOKEN, so that it is safe to pass on.
 * @param {string} url
 */
export function curlLine(url) {
    const header = currentToken() ? ' -H "Authorization: Bearer $TOKEN"' : "";
    return `curl${header} ${shellQuoted(url)}`;
}

/** @returns {Record<string, string>} */
export function authorization() {
    return currentToken() ? {Authorization: `Bearer ${currentToken()}`} : {};
}

/**
 * @param {number} status
 * @param {string} body
 * @returns {string}
 */
function problemIn(status, body) {
    try {
        return JSON.parse(body).error.message;
    } catch {
        return `The server answered with status ${status}.`; // a proxy's own page, most likely
    }
}

/**
 * @param {number} status
 * @param {string} problem
 */
function tokenRequest(status, problem) {
    if (status !== 401) {
        return `The daemon refused: ${problem}.`;
    }
    const cause = currentToken() ? "The daemon refused that token." : "This daemon is locked.";
    return `${cause} Enter its ${problem.includes("write") ? "write" : "read"} token.`;
}

/**
 * @param {string} url
 * @param {RequestInit & {headers?: Record<string, string>}} options
 */
async function exchange(url, options) {
    performance.clearResourceTimings();
    const started = performance.now();
    try {
        const headers = {...options.headers, ...authorization()};
        const response = await fetch(url, {...options, headers});
        const bytes = new Uint8Array(await response.arrayBuffer());
        // The network's own clock leaves out the time that the page spent painting.
        const timing = performance.getEntriesByName(url).at(-1);
        const elapsedMs = timing instanceof PerformanceResourceTiming
            ? timing.responseEnd - timing.requestStart : performance.now() - started;
        return {ok: response.ok, status: response.status, bytes, elapsedMs,
                get text() { return new TextDecoder().decode(bytes); }};
    } catch {
        options.signal?.throwIfAborted();
        throw new Error(UNREACHABLE);
    }
}

/**
 * Asks for a token for as long as the daemon refuses and the user has another.
 * @param {string} url
 * @param {RequestInit & {headers?: Record<string, string>}} [options]
 */
export async function request(url, options = {}) {
    for (;;) {
        const reply = await exchange(url, options);
        options.signal?.throwIfAborted();
        if (reply.ok) {
            return reply;
        }
        const refusal = new Refusal(reply.status, reply.text);
        if (!refusal.wantsToken ||
            !await askForToken(tokenRequest(reply.status, refusal.message))) {
            throw refusal;
        }
    }
}

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 */
export async function getJson(url, signal) {
    return JSON.parse((await request(url, {signal})).text);
}

/**
 * For a `catch`, where a collection need not exist: a fence may name its zones before they do.
 * @param {unknown} error
 * @returns {never[]}
 */
export function noneIfMissing(error) {
    if (error instanceof Refusal && error.status === 404) {
        return [];
    }
    throw error;
}

/**
 * Only XMLHttpRequest reports how much of a body has been sent.
 * @param {string} url
 * @param {File} file
 * @param {(sentBytes: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<Written>}
 */
export function sendFile(url, file, onProgress, signal) {
    return new Promise((resolve, reject) => {
        const sending = new XMLHttpRequest();
        sending.open("POST", url);
        Object.entries(authorization()).forEach((header) => sending.setRequestHeader(...header));
        sending.upload.onprogress = (event) => onProgress(event.loaded);
        sending.onload = () => sending.status === 200
            ? resolve(JSON.parse(sending.responseText))
            : reject(new Refusal(sending.status, sending.responseText));
        sending.onerror = () => reject(new Error("The upload broke off. The file may be " +
            "unreadable or larger than max-upload, or the daemon may have stopped."));
        sending.onabort = () => reject(signal.reason);
        signal.addEventListener("abort", () => sending.abort());
        sending.send(file);
    });
}
