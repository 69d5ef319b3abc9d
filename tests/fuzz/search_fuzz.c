/* URL parameters, and query bodies with their geometries. The input is a digit for the route, the
 * query string, and after a line break the body. What is accepted is also run. */
#include "proto/json_text.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/sample.h"

static void require_well_formed_answer(struct search *search, struct slice collection) {
    struct buffer answer = {0};
    struct buffer compact = {0};
    struct error error;
    if (sample_search(search, collection, &answer) && format_is_json(search->values.format)) {
        REQUIRE(json_text_compact(&compact, buffer_slice(&answer), TEXT_START, &error));
    }
    buffer_free(&answer);
    buffer_free(&compact);
}

void fuzz(struct slice input) {
    struct search search = {0};
    struct search_input request = {.collection = SAMPLE_COLLECTION};
    struct error error;
    request.kind = (uint8_t)(fuzz_take_byte(&input) - '0') % (SEARCH_NOTHING + 1);
    request.query_string = slice_cut(&input, '\n');
    request.accept = request.body = input;
    accept_encoding_prefers_gzip(input);
    if (!search_read(&search, &request, &error)) {
        fuzz_require_refusal(&error);
    } else if (search_takes_body(request.kind) || request.kind == SEARCH_POINTS) {
        require_well_formed_answer(&search, SAMPLE_COLLECTION);
        require_well_formed_answer(&search, SAMPLE_SHAPES);
    }
    search_free(&search);
}
