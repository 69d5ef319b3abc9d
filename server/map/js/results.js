// An answer in the side panel: its size and time, the zones, the curl line, the plan and the hits.
import {curlLine} from "./api.js";
import {byId, make, makeButton, say} from "./dom.js";
import {amountText, countText, distanceText, nameField, nameOf, valueText} from "./format.js";
import {boxOf} from "./globe.js";
import {stepColour} from "./search_layer.js";

/**
 * @import {Hit, Plan} from "./api.js"
 * @import {MapView} from "./map_view.js"
 * @import {Answer, Zone} from "./search.js"
 */

const PREVIEW_VALUE_LENGTH = 24;
const PREVIEW_PROPERTIES = 6;
/** Room for two hits. */
const LEAST_LIST_PX = 100;

let shownContent = "";

/** @param {Answer} answer */
function summaryOf({collection: {kind}, query: {mode, q, where: filters}, hits, total, radiusM}) {
    if (total === 0) {
        const isPlain = mode === "containing" && !q && filters.length === 0;
        return isPlain ? "No shape holds this place" : `No ${kind} match`;
    }
    const share = hits.length < total ? `${countText(hits.length)} of ` : "";
    const where = {containing: "here", zone: "in the zone", route: "along the route"}[mode];
    return `${share}${amountText(total, kind)} ${where ?? `within ${distanceText(radiusM)}`}`;
}

/** @param {Hit} hit */
function distanceOf({distance_m: distanceM, along_m: alongM, ...hit}) {
    if (alongM !== undefined) {
        return `at ${distanceText(alongM)}`;
    }
    if (distanceM === undefined) {
        return "";
    }
    return distanceM === 0 && "bbox" in hit ? "inside" : distanceText(distanceM);
}

/**
 * A few short properties for the row's second line, those that the filters test first.
 * @param {Hit} hit
 * @param {string[]} filters
 */
function previewOf(hit, filters) {
    const [name, namedBy] = [nameOf(hit), nameField(hit)];
    const rank = (/** @type {string} */ key) =>
        filters.some((filter) => filter.split(/[=!<>.]/)[0].trim() === key) ? 0 : 1;
    const offRoute = hit.along_m === undefined ? [] : [`${distanceText(hit.distance_m ?? 0)} off`];
    const properties = Object.entries(hit.properties ?? {})
        .map(([key, value]) => [key, valueText(value)])
        .filter(([key, text]) => key !== namedBy && text !== name &&
            text.length > 0 && text.length <= PREVIEW_VALUE_LENGTH)
        .sort(([a], [b]) => rank(a) - rank(b))
        .slice(0, PREVIEW_PROPERTIES).map((pair) => pair.join(" "));
    return [...offRoute, ...properties].join(" · ");
}

/** @param {Hit} hit */
function detailsOf(hit) {
    const {properties, ...own} = hit;
    const list = make("dl", "");
    for (const [key, value] of [...Object.entries(own), ...Object.entries(properties ?? {})]) {
        list.append(make("dt", "", key), make("dd", "", valueText(value)));
    }
    return list;
}

/**
 * @param {Hit} hit
 * @param {string[]} filters
 * @param {MapView} mapView
 */
function rowOf(hit, filters, mapView) {
    const summary = make("summary", "", make("span", "name", nameOf(hit)),
                         make("span", "distance", distanceOf(hit)),
                         make("span", "preview", previewOf(hit, filters)));
    const details = make("details", "", summary);
    details.addEventListener("toggle", () => details.append(detailsOf(hit)), {once: true});
    summary.addEventListener("click", () => mapView.reveal(boxOf(hit)));
    details.onpointerenter = summary.onfocus = () => mapView.highlight(hit.id);
    details.onpointerleave = summary.onblur = () => mapView.highlight("");
    return make("li", "", details);
}

/** @param {Plan} plan */
function showPlan(plan) {
    byId("steps").replaceChildren(...plan.steps.map((step, index) => {
        const swatch = make("span", "swatch");
        swatch.style.color = stepColour(index);
        const figures = [step.rows, step.seeks, step.results];
        return make("tr", "", make("td", "", swatch, step.name),
                    ...figures.map((figure) => make("td", "", countText(figure))));
    }));
    const index = plan.term === undefined ? "the area index" : `the postings of ${plan.term}`;
    say("driver", `Rows read from ${index}: ${countText(plan.rows)}`);
}

/**
 * @param {Zone[] | null} zones
 * @param {(zone: Zone) => void} onZone
 */
function showZones(zones, onZone) {
    const buttons = (zones ?? []).map((zone) => Object.assign(
        makeButton("chip", () => onZone(zone), nameOf(zone)), {title: "Search in this zone"}));
    byId("holders").hidden = !zones;
    byId("holders").replaceChildren(buttons.length > 0 ? "In " : "In no zone", ...buttons);
}

/** @param {Answer} answer */
function contentOf({total, hits, zones}) {
    return JSON.stringify([total, hits, zones]);
}

/** @param {Answer} answer true if it differs from what the panel shows */
export function hasNews(answer) {
    return contentOf(answer) !== shownContent;
}

/** Whether new rows would take away what the user has open, or is about to press. */
export function isReadingHits() {
    return Boolean(byId("answer").querySelector(
        "#hits [open], :is(#hits, #holders) :is(:focus-visible, :active)"));
}

/** On a phone the form fills the panel, and the hits would stay out of sight. */
export function scrollToResults() {
    if (byId("hits").getBoundingClientRect().top > innerHeight - LEAST_LIST_PX) {
        byId("answer").scrollIntoView();
    }
}

/**
 * @param {Answer} answer
 * @param {MapView} mapView
 * @param {(zone: Zone) => void} onZone
 * @param {number} keptRows how many of its hits are in the list already
 */
export function showResults(answer, mapView, onZone, keptRows) {
    shownContent = contentOf(answer);
    say("summary", summaryOf(answer));
    say("time", `${answer.elapsedMs.toFixed(answer.elapsedMs < 10 ? 1 : 0)} ms`);
    say("warnings", answer.warnings.join("\n"));
    showZones(answer.zones, onZone);
    if (byId("curl").textContent !== curlLine(answer.url)) {
        say("curl", curlLine(answer.url));
        say("copy", "Copy");
    }
    byId("plan").hidden = !answer.plan;
    if (answer.plan) {
        showPlan(answer.plan);
    }
    const list = byId("hits");
    if (keptRows === 0) {
        list.replaceChildren();
    }
    list.append(...answer.hits.slice(keptRows)
        .map((hit) => rowOf(hit, answer.query.where, mapView)));
    byId("more").hidden = !answer.next;
}

async function copyCurl() {
    try {
        await navigator.clipboard.writeText(byId("curl").textContent ?? "");
        say("copy", "Copied");
    } catch {
        // Pages on plain HTTP have no clipboard object, except on localhost.
        getSelection()?.selectAllChildren(byId("curl"));
        say("copy", document.execCommand("copy") ? "Copied" : "Selected");
    }
}

byId("copy").addEventListener("click", copyCurl);
byId("show-curl").addEventListener("click", () => {
    const isShown = byId("command").classList.toggle("asked-for");
    byId("show-curl").setAttribute("aria-expanded", String(isShown));
});
