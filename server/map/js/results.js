// An answer in the side panel: its size and time, the curl line, the plan and the hits.
import {curlLine} from "./api.js";
import {byId, make, say} from "./dom.js";
import {countText, distanceText, nameField, nameOf, pointsText, valueText} from "./format.js";
import {stepColour} from "./search_layer.js";

/**
 * @import {Hit, Plan} from "./api.js"
 * @import {MapView} from "./map_view.js"
 * @import {Answer} from "./search.js"
 */

const PREVIEW_VALUE_LENGTH = 24;
const PREVIEW_PROPERTIES = 6;

/** @param {Answer} answer */
function summaryOf({hits, total, radiusM}) {
    const share = hits.length < total ? `${countText(hits.length)} of ` : "";
    return total === 0
        ? "No points match" : `${share}${pointsText(total)} within ${distanceText(radiusM)}`;
}

/**
 * A few short properties for the row's second line, those that the filters test first.
 * @param {Hit} hit
 * @param {string[]} filters
 */
function previewOf(hit, filters) {
    const name = nameOf(hit);
    const rank = (/** @type {string} */ key) =>
        filters.some((filter) => filter.split(/[=!<>.]/)[0].trim() === key) ? 0 : 1;
    return Object.entries(hit.properties ?? {})
        .map(([key, value]) => [key, valueText(value)])
        .filter(([key, text]) => key !== nameField(hit) && text !== name &&
            text.length > 0 && text.length <= PREVIEW_VALUE_LENGTH)
        .sort(([a], [b]) => rank(a) - rank(b))
        .slice(0, PREVIEW_PROPERTIES).map((pair) => pair.join(" ")).join(" · ");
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
                         make("span", "distance", distanceText(hit.distance_m)),
                         make("span", "preview", previewOf(hit, filters)));
    const details = make("details", "", summary);
    details.addEventListener("toggle", () => details.append(detailsOf(hit)), {once: true});
    summary.addEventListener("click", () => mapView.reveal(hit));
    details.onpointerenter = summary.onfocus = () => mapView.highlight(hit);
    details.onpointerleave = summary.onblur = () => mapView.highlight(null);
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
 * @param {Answer} answer
 * @param {MapView} mapView
 * @param {number} keptRows how many of its hits are in the list already
 */
export function showResults(answer, mapView, keptRows) {
    say("summary", summaryOf(answer));
    say("time", `${answer.elapsedMs.toFixed(answer.elapsedMs < 10 ? 1 : 0)} ms`);
    say("curl", curlLine(answer.url));
    say("copy", "Copy");
    byId("plan").hidden = !answer.plan;
    if (answer.plan) {
        showPlan(answer.plan);
    }
    const list = byId("hits");
    if (keptRows === 0) {
        list.replaceChildren();
    }
    answer.hits.slice(keptRows).forEach((hit) => list.append(rowOf(hit, answer.where, mapView)));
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
