// Moves the map to an answer, where it could not be made out otherwise.
import {boxAroundAll, boxOf} from "./globe.js";

/**
 * @import {Box} from "./api.js"
 * @import {MapView} from "./map_view.js"
 * @import {Answer} from "./search.js"
 */

/** Hits that span less than this lie under the cross, and under each other's names. */
const CROWDED_PX = 110;
/** A lone point has no size to fit. This much still shows what lies around it. */
const LONE_ZOOM = 8;

/** @param {Answer} answer */
function boxOfHits({hits}) {
    const boxes = hits.map(boxOf);
    return boxAroundAll(boxes, boxes[0][0]);
}

/**
 * @param {Answer} answer
 * @returns {Box}
 */
function boxToShow(answer) {
    const {mode, near} = answer.query;
    // The middle of the view is of no interest in itself, and may be half the world from the hits.
    const isAboutHits = mode === "containing" || (mode === "nearest" && (near || !answer.radiusM));
    return isAboutHits && answer.hits.length > 0 ? boxOfHits(answer) : answer.box;
}

/**
 * @param {MapView} mapView
 * @param {Answer} answer
 */
export function fitAnswer(mapView, answer) {
    const box = boxToShow(answer);
    const isLone = box[0] === box[2] && box[1] === box[3];
    mapView.fit(box, isLone ? Math.max(mapView.view.zoom, LONE_ZOOM) : undefined);
}

/**
 * @param {MapView} mapView
 * @param {Answer} answer
 */
export function moveToAnswer(mapView, answer) {
    const {hits, centre, query} = answer;
    const isSeen = (/** @type {Box} */ box) => mapView.shows(box);
    if (hits.length === 0) {
        mapView.reveal(answer.box);
        return;
    }
    const isLost = !hits.map(boxOf).some(isSeen) || (centre && !isSeen(boxOf(centre)));
    const isBestHidden = query.mode === "nearest" && !isSeen(boxOf(hits[0]));
    if (isLost || isBestHidden || mapView.sizeOf(boxToShow(answer)) < CROWDED_PX) {
        fitAnswer(mapView, answer);
    }
}
