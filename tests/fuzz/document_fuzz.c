/* The bodies that hold one JSON document: a point or a shape, a patch, and a collection's settings.
 */
#include "base/json_view.h"
#include "proto/import/point_body.h"
#include "proto/request/collection_settings.h"
#include "tests/fuzz/fuzz.h"

static void read_point(const struct point_body *body, struct buffer *storage) {
    struct record record;
    struct error error;
    if (point_body_read(body, storage, &record, &error)) {
        fuzz_require_storable(&record);
    } else {
        fuzz_require_refusal(&error);
    }
}

static void read_patch(const struct point_body *body, struct buffer *storage) {
    struct record_patch patch;
    struct error error;
    if (point_body_read_patch(body, storage, &patch, &error)) {
        fuzz_require_storable(&(struct record){SLICE("a"), patch.point, patch.expires_at_ms,
                                               patch.properties, patch.shape});
    } else {
        fuzz_require_refusal(&error);
    }
}

static void read_settings(struct slice body) {
    struct warnings warnings = {0};
    struct collection_settings settings = {.name = SLICE("c"), .warnings = &warnings};
    struct error error;
    if (collection_settings_read(body, &settings, &error)) {
        struct slice fields = buffer_slice(&settings.indexed_fields);
        REQUIRE(fields.size == 0 || (json_view_is_array(fields) && fuzz_is_compact_json(fields)));
    } else {
        fuzz_require_refusal(&error);
    }
    collection_settings_free(&settings);
    warnings_free(&warnings);
}

void fuzz(struct slice input) {
    struct buffer point = {0};
    struct buffer patch = {0};
    struct buffer settings = {0};
    for (int is_shape = 0; is_shape <= 1; is_shape++) {
        struct point_body body = {input, SLICE("a"), FUZZ_NOW_MS, .is_shape = is_shape};
        read_point(&body, &point);
        read_patch(&body, &patch);
    }
    read_settings(input);
    buffer_free(&point);
    buffer_free(&patch);
    buffer_free(&settings);
}
