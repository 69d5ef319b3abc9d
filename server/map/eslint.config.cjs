const {configs} = require("@eslint/js");

module.exports = [configs.recommended, {
    rules: {
        "no-undef": "off", // tsc knows the browser's names
        "curly": "error",
        "eqeqeq": "error",
        "max-len": ["error", 100],
        "max-lines-per-function": ["error", 40],
        "no-eval": "error",
        "no-shadow": "error",
        "no-var": "error",
        "prefer-const": "error",
        "semi": "error",
        // Stored text must never be read as markup.
        "no-restricted-properties": ["error", {property: "innerHTML"}, {property: "outerHTML"},
                                     {property: "insertAdjacentHTML"}],
    },
}];
