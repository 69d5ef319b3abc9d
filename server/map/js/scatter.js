// Dots that stand for the count of a cell, whose members' places are not known.

/**
 * Turns an even spread over 0 to 1 into one that fades out half a cell beyond each end, where it
 * blends with that of the next cell.
 * @param {number} share
 */
function feathered(share) {
    return share < 0.5 ? Math.sqrt(2 * share) - 0.5 : 1.5 - Math.sqrt(2 - 2 * share);
}

/**
 * @param {number} dots
 * @param {number} key the same one gives the same dots each time, so that panning does not flicker
 * @param {(across: number, down: number) => void} visit gets shares of the cell's sides
 */
export function scatter(dots, key, visit) {
    const seed = Math.abs(Math.sin(key)) * 43758.5;
    for (let at = 0; at < dots; at++) {
        // These two steps fill a square evenly, for any number of dots.
        visit(feathered((seed + at * 0.7548777) % 1),
              feathered((seed * 31.7 + at * 0.5698403) % 1));
    }
}
