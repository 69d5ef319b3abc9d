#include "index/names.h"
#include "proto/import/point_body.h"
#include "tests/unit/import/support.h"

/* `expected` is a part of the point's description, or of the error. */
static void expect_put(const char *body, const char *expected) {
    struct buffer storage = {0};
    struct buffer result = {0};
    struct record record;
    struct error error;
    if (point_body_read(&(struct point_body){slice_of(body), SLICE("a"), .now_ms = TEST_NOW_MS},
                        &storage, &record, &error)) {
        describe_record(&result, &record);
    } else {
        buffer_append_text(&result, error.message);
    }
    expect_part(buffer_slice(&result), expected);
    buffer_free(&storage);
    buffer_free(&result);
}

/* The same, with a list of what the patch sets in the place of the id. */
static void expect_patch(const char *body, const char *expected) {
    struct buffer storage = {0};
    struct buffer result = {0};
    struct record_patch patch;
    struct error error;
    if (point_body_read_patch(
            &(struct point_body){slice_of(body), SLICE("a"), .now_ms = TEST_NOW_MS}, &storage,
            &patch, &error)) {
        buffer_printf(&result, "<%s%s%s%s", patch.sets_lat ? "lat;" : "",
                      patch.sets_lon ? "lon;" : "", patch.sets_expiry ? "expiry;" : "",
                      patch.clears_properties ? "clear;" : "");
        describe_record(&result, &(struct record){SLICE(">"), patch.point, patch.expires_at_ms,
                                                  .properties = patch.properties});
    } else {
        buffer_append_text(&result, error.message);
    }
    expect_part(buffer_slice(&result), expected);
    buffer_free(&storage);
    buffer_free(&result);
}

START_TEST(put_takes_one_point_or_feature) {
    expect_put("{\"lat\":1,\"lon\":2,\"n\":3}", "a 1 2 {\"n\":3}\n");
    expect_put("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1]},"
               "\"id\":\"a\"}",
               "a 1 2\n");
    expect_put("{\"id\":\"b\",\"lat\":3,\"lon\":4}",
               "the body has id \"b\", but the URL has \"a\"");
    expect_put("{}", "lat and lon are missing");
    expect_put("[]", "must be a JSON object");
    expect_put(" ", "the body is empty");
}
END_TEST

START_TEST(a_patch_sets_only_what_it_names) {
    expect_patch("{}", "<> 0 0\n");
    expect_patch("{\"lng\":2}", "<lon;> 0 2\n");
    expect_patch("{\"x\":1,\"y\":null,\"properties\":{\"n\":null}}",
                 "<> 0 0 {\"n\":null,\"x\":1,\"y\":null}\n");
    expect_patch("{\"ttl\":null,\"properties\":null}", "<expiry;clear;> 0 0\n");
    expect_patch("{\"ttl\":1}", "<expiry;> 0 0 2030-01-01T00:00:01.000Z\n");
    expect_patch("{\"geometry\":{\"coordinates\":[2,1]}}", "<lat;lon;> 1 2\n");
    expect_patch("{\"lat\":null}", "lat must be a number");
    expect_patch("{\"id\":\"b\",\"lat\":3,\"lon\":4}", "the body has id \"b\"");
}
END_TEST

START_TEST(an_id_is_short_utf8) {
    struct error error;
    ck_assert(point_id_check(SLICE("é"), &error));
    ck_assert(!point_id_check(SLICE(""), &error));
    ck_assert(!point_id_check(SLICE("\xE9"), &error));
    ck_assert_int_eq(error.code, ERROR_BAD_PARAMETER);
}
END_TEST

SUITE("import_point_body", put_takes_one_point_or_feature, a_patch_sets_only_what_it_names,
      an_id_is_short_utf8)
