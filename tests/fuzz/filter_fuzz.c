/* `q` and `where`. The input is a line of words, a condition, and then a point's properties. */
#include "base/json_view.h"
#include "base/utf8.h"
#include "index/text/match.h"
#include "index/text/terms.h"
#include "proto/json_text.h"
#include "tests/fuzz/fuzz.h"

typedef bool filter_adder(struct filter *filter, struct slice text, struct error *error);

static bool add(filter_adder *adder, struct filter *filter, struct slice text) {
    struct error error;
    bool is_added = adder(filter, text, &error);
    if (!is_added) {
        fuzz_require_refusal(&error);
    }
    return is_added;
}

static void require_terms_fit_keys(struct slice properties) {
    struct terms terms = {0};
    terms_of_properties(&terms, properties, SLICE(""));
    for (size_t at = 0; at < terms.count; at++) {
        struct slice term = term_slice(&terms.items[at]);
        REQUIRE(term.size > 0 && term.size <= TERM_MAX_BYTES);
        REQUIRE(!memchr(term.data, 0, term.size) && !memchr(term.data, 1, term.size));
        REQUIRE(at == 0 || slice_compare(term_slice(&terms.items[at - 1]), term) < 0);
    }
    terms_free(&terms);
}

static void require_order_not_to_matter(struct slice words, struct slice condition,
                                        struct slice properties) {
    struct filter one = {0};
    struct filter other = {0};
    if (add(filter_add_words, &one, words) && add(filter_add_comparison, &one, condition)) {
        REQUIRE(add(filter_add_comparison, &other, condition));
        REQUIRE(add(filter_add_words, &other, words));
        REQUIRE(filter_fingerprint(&one) == filter_fingerprint(&other));
        REQUIRE(filter_matches(&one, properties, SLICE(""), NULL) ==
                filter_matches(&other, properties, SLICE(""), NULL));
    }
    filter_free(&one);
    filter_free(&other);
}

void fuzz(struct slice input) {
    struct slice words = slice_cut(&input, '\n');
    struct slice condition = slice_cut(&input, '\n');
    struct buffer properties = {0};
    struct error error;
    if (!json_text_compact(&properties, input, TEXT_START, &error) ||
        !json_view_is_object(buffer_slice(&properties))) {
        buffer_set(&properties, SLICE("{\"name\":\"Café\",\"n\":[1,\"2\"]}"));
    }
    require_terms_fit_keys(buffer_slice(&properties));
    if (utf8_valid_size(words) == words.size && utf8_valid_size(condition) == condition.size) {
        require_order_not_to_matter(words, condition, buffer_slice(&properties));
    }
    buffer_free(&properties);
}
