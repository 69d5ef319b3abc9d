// Finding and making elements. Text enters the page only as text nodes.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
    const found = document.getElementById(id);
    if (!(found instanceof (type ?? HTMLElement))) {
        throw new Error(`the page has no fitting #${id}`);
    }
    return /** @type {T} */ (found);
}

/** @param {string} id */
export function input(id) {
    return byId(id, HTMLInputElement);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
}

/**
 * Shows the text, or hides the element if there is none.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
    // Writing it again would undo the user's selection, and have a screen reader repeat it.
    if (byId(id).textContent !== text) {
        byId(id).textContent = text;
    }
    byId(id).hidden = !text;
}

/**
 * Shows an error as a sentence. A request that we withdrew ourselves is no news.
 * @param {string} id
 * @param {unknown} error
 */
export function sayProblem(id, error) {
    if (!(error instanceof DOMException && error.name === "AbortError")) {
        say(id, error instanceof Error ? error.message : String(error));
    }
}

/**
 * @param {string} className
 * @param {() => void} onPress
 * @param {...(Node | string)} children
 */
export function makeButton(className, onPress, ...children) {
    return Object.assign(make("button", className, ...children),
                         {type: "button", onclick: onPress});
}
