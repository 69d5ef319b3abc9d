#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/json_view.h"
#include "index/geo/shape_builder.h"
#include "index/names.h"
#include "proto/import/point_body.h"
#include "proto/json_text.h"
#include "proto/reply/problem.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz((struct slice){(const char *)data, size});
    return 0;
}

void fuzz_fail(const char *file, int line, const char *condition) {
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

uint8_t fuzz_take_byte(struct slice *input) {
    if (input->size == 0) {
        return 0;
    }
    uint8_t byte = (uint8_t)input->data[0];
    *input = slice_after(*input, 1);
    return byte;
}

bool fuzz_is_compact_json(struct slice text) {
    struct buffer compact = {0};
    struct error ignored;
    bool is_compact = json_text_compact(&compact, text, TEXT_START, &ignored) &&
                      slice_equal(buffer_slice(&compact), text);
    buffer_free(&compact);
    return is_compact;
}

void fuzz_require_refusal(const struct error *error) {
    struct buffer reply = {0};
    problem_append(&reply, error);
    REQUIRE(problem_status(error->code) / 100 == 4);
    REQUIRE(error->message[0] != '\0');
    REQUIRE(fuzz_is_compact_json(buffer_slice(&reply)));
    buffer_free(&reply);
}

void fuzz_require_storable(const struct record *record) {
    REQUIRE(record->shape.size == 0 || shape_is_sound(record->shape));
    struct slice properties = record->properties;
    struct error ignored;
    REQUIRE(record->id.size == 0 || point_id_check(record->id, &ignored));
    REQUIRE(box_contains(BOX_WORLD, record->point));
    REQUIRE(record->expires_at_ms >= 0 && record->expires_at_ms <= EXPIRY_MAX_MS);
    REQUIRE(properties.size <= PROPERTIES_MAX_BYTES);
    REQUIRE(properties.size == 0 ||
            (json_view_is_object(properties) && fuzz_is_compact_json(properties)));
}
