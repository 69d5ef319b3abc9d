#include "base/json_view.h"
#include "tests/unit/import/support.h"

START_TEST(any_sequence_of_points_is_read) {
    expect_points("{\"id\":\"a\",\"lat\":1,\"lon\":2}\n\n{\"id\":\"b\",\"lat\":3,\"lon\":4}", "",
                  "a 1 2\nb 3 4\n");
    expect_points("[{\"id\":\"a\",\"lat\":1,\"lon\":2},\n"
                  "{\"id\":\"b\",\"lat\":3,\"lon\":4}]",
                  "", "a 1 2\nb 3 4\n");
    expect_points("{\"id\":\"a\",\"lat\":1,\"lon\":2}{\"id\":\"b\",\"lat\":3,\"lon\":4}", "",
                  "a 1 2\nb 3 4\n");
    expect_points("\036{\"id\":\"a\",\"lat\":1,\"lon\":2}\n"
                  "\036{\"id\":\"b\",\"lat\":3,\"lon\":4}\n",
                  "", "a 1 2\nb 3 4\n");
    expect_points("// note\n"
                  "[{\"id\":\"a\",\"lat\":1,\"lon\":2}]\r[{\"id\":\"b\",\"lat\":3,\"lon\":4}]",
                  "", "a 1 2\nb 3 4\n");
    expect_points("{\"results\":[{\"id\":\"a\",\"lat\":1,\"lon\":2},{\"id\":\"b\",\"lat\":3,"
                  "\"lon\":4}],\"next\":null}",
                  "", "a 1 2\nb 3 4\n");
    expect_points("{\"n\":2,\"stations\":[{\"id\":\"a\",\"lat\":1,\"lon\":2},{\"id\":\"b\",\"lat\":"
                  "3,\"lon\":4}]}",
                  "", "a 1 2\nb 3 4\n");
}
END_TEST

START_TEST(a_point_keeps_its_values) {
    expect_points("{\"id\":123456789012345678901,\"latitude\":\"46\",\"lng\":6,\"n\":13.405,"
                  "\"properties\":{\"s\":\"\\u00e9\"}}",
                  "", "123456789012345678901 46 6 {\"s\":\"é\",\"n\":13.405}\n");
    expect_points("{\"id\":\"a\\\"b\",\"lat\":1,\"lon\":2,\"properties\":{}}", "", "a\"b 1 2\n");
    expect_points("{\"features\":[{\"a\":1}],\"type\":\"Point\",\"lat\":1,\"lon\":2}", "",
                  "? 1 2 {\"features\":[{\"a\":1}],\"type\":\"Point\"}\n");
}
END_TEST

START_TEST(a_bad_point_is_explained) {
    expect_refusal("{\"name\":\"x\"}", "", "lat and lon are missing");
    expect_refusal("{\"lat\":1,\"x\":3,\"y\":4}", "", "lon is missing");
    expect_refusal("{\"lat\":NaN,\"lon\":2}", "", "'NaN'");
    expect_refusal("{\"lat\":true,\"lon\":2}", "", "got \"true\"");
    expect_refusal("{\"lat\":1,\"latitude\":1,\"lon\":2}", "", "both \"lat\" and \"latitude\"");
    expect_refusal("{\"id\":1.5,\"lat\":1,\"lon\":2}", "", "id must be a string or an integer");
    expect_refusal("{\"id\":\"\",\"lat\":1,\"lon\":2}", "", "id must be 1 to 255");
    expect_refusal("{\"lat\":1,\"lon\":2,\"properties\":3}", "",
                   "properties must be a JSON object");
    expect_refusal("{\"lat\":1,\"lon\":2,\"n\":1,\"properties\":{\"n\":1}}", "", "\"n\" is both");
    expect_refusal("[[1,2]]", "", "line 1, column 2: a point must be a JSON object");
    expect_refusal("[{\"n\":1}]", "", "no row has coordinates");
    expect_warning("[ ]", "", "", "holds no points");
}
END_TEST

START_TEST(expiry_is_a_ttl_or_a_time) {
    expect_points("{\"lat\":1,\"lon\":2,\"ttl\":0.25}", "", "? 1 2 2030-01-01T00:00:00.250Z\n");
    expect_warning("{\"lat\":1,\"lon\":2,\"expires_at\":\"2001-01-01T00:00:00Z\"}", "",
                   "? 1 2 2001-01-01T00:00:00.000Z\n", "1 point already expired");
    expect_warning("{\"lat\":1,\"lon\":2,\"expires_at\":\"1970-01-01T00:00:00Z\"}", "",
                   "? 1 2 1970-01-01T00:00:00.001Z\n", "expired");
    expect_refusal("{\"lat\":1,\"lon\":2,\"ttl\":0}", "", "ttl must be a positive");
    expect_refusal("{\"lat\":1,\"lon\":2,\"ttl\":1e30}", "", "before the year 10000");
    expect_refusal("{\"lat\":1,\"lon\":2,\"expires_at\":\"soon\"}", "",
                   "expires_at must be a time");
    expect_refusal("{\"lat\":1,\"lon\":2,\"ttl\":1,\"expires_at\":\"2031-01-01T00:00:00Z\"}", "",
                   "not both");
}
END_TEST

START_TEST(records_use_the_names_that_columns_do) {
    expect_points("[{\"stop_lat\":1,\"stop_lon\":2},{\"stop_lat\":3,\"stop_lon\":4}]", "",
                  "? 1 2\n? 3 4\n");
    expect_points("{\"ID\":\"a\",\"Latitude\":\"1,5\",\"Longitude\":2.5}", "", "a 1.5 2.5\n");
    expect_points("{\"location\":{\"lat\":1,\"lng\":2}}", "", "? 1 2\n");
    expect_points("{\"position\":\"1, 2\"}", "", "? 1 2\n");
    expect_refusal("{\"coordinates\":[1,2]}", "", "could be [lat, lon] or [lon, lat]");
    expect_refusal("{\"a_lat\":1,\"a_lon\":2,\"b_lat\":3,\"b_lon\":4}", "",
                   "\"a_lat\" or \"b_lat\"");
}
END_TEST

START_TEST(options_name_keys) {
    expect_points("{\"id\":7,\"code\":\"a\",\"n\":1,\"e\":2}", "id=code&lat=n&lon=e",
                  "a 1 2 {\"id\":7}\n");
    expect_points("{\"at\":{\"n\":1,\"e\":2}}", "lat=at.n&lon=at.e",
                  "? 1 2 {\"at\":{\"n\":1,\"e\":2}}\n");
    expect_points("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1]},"
                  "\"properties\":{\"code\":\"a\"}}",
                  "id=code", "a 1 2 {\"code\":\"a\"}\n");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "id=code", "no \"code\"");
}
END_TEST

START_TEST(features_keep_what_is_theirs) {
    expect_points("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1]},"
                  "\"id\":\"a\",\"distance_m\":5,\"expires_at\":\"2031-01-01T00:00:00Z\","
                  "\"properties\":{\"id\":1,\"lat\":2,\"ttl\":3}}",
                  "", "a 1 2 2031-01-01T00:00:00.000Z {\"id\":1,\"lat\":2,\"ttl\":3}\n");
    expect_points("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1,-3."
                  "50]},\"properties\":null}",
                  "", "? 1 2 {\"altitude\":-3.50}\n");
    expect_points("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1,3]},"
                  "\"properties\":{\"altitude\":9}}",
                  "", "? 1 2 {\"altitude\":9,\"geometry_altitude\":3}\n");
    expect_points(
        "{\"type\":\"Feature\",\"geometry\":{\"type\":\"MultiPoint\",\"coordinates\":[[2,1]]}}", "",
        "? 1 2\n");
    expect_points("{\"type\":\"Point\",\"coordinates\":[2,1]}", "", "? 1 2\n");
    expect_refusal("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2]}}",
                   "", "must be [lon, lat]");
}
END_TEST

START_TEST(features_that_are_not_points_are_counted) {
    expect_warning(
        "{\"features\":[\n"
        "{\"type\":\"Feature\",\"geometry\":{\"type\":\"LineString\",\"coordinates\":[[0,0],[1,1]]}"
        "},\n"
        "{\"type\":\"Feature\",\"geometry\":null},\n"
        "{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1]}}],\n"
        "\"type\":\"FeatureCollection\"}",
        "", "? 1 2\n",
        "1 row without coordinates left out (line 3)\n"
        "1 feature left out for not being a Point (line 2)");
    expect_refusal("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[]}}",
                   "", "must be \"Point\", got \"Polygon\"");
    expect_refusal(
        "[{\"type\":\"Feature\",\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[]}}]", "",
        "no geometry is a Point");
}
END_TEST

START_TEST(a_declared_crs_is_followed_or_refused) {
    expect_points("{\"crs\":{\"properties\":{\"name\":\"urn:ogc:def:crs:EPSG::3857\"}},"
                  "\"features\":[{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\","
                  "\"coordinates\":[1113194.9079,0]}}]}",
                  "", "? 0 10\n");
    expect_refusal("{\"crs\":{\"properties\":{\"name\":\"EPSG:27700\"}},\"features\":[]}", "",
                   "coordinate system is 27700");
    expect_refusal("{\"features\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}],\"crs\":\"EPSG:3857\"}", "",
                   "only after its points");
}
END_TEST

START_TEST(broken_json_is_placed) {
    expect_refusal("[{\"id\":\"a\",\"lat\":1,\"lon\":2},\n"
                   " {\"id\":\"b\",\"lat\":3,\"lon\":4}",
                   "", "line 2, column 28: invalid JSON: the input ends");
    expect_refusal("[{\"id\":\"a\",\"lat\":1,\"lon\":2} {\"id\":\"b\",\"lat\":3,\"lon\":4}]", "",
                   "expected ',' or ']'");
    expect_refusal("[{\"id\":\"a\",\"lat\":1,\"lon\":2},]", "", "a value after the comma");
    expect_refusal("{\"features\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}]", "", "cut short");
    expect_refusal("{\"id\":\"a\",\"lat\":1,\"lon\":2}\n"
                   "{\"lat\":1\n"
                   "{\"id\":\"b\",\"lat\":3,\"lon\":4}\n",
                   "", "line 2,");
}
END_TEST

START_TEST(skipping_resumes_at_the_next_record) {
    expect_warning("{\"id\":\"a\",\"lat\":1,\"lon\":2}\n"
                   "{\"lat\":1,\n"
                   "{\"id\":\"b\",\"lat\":3,\"lon\":4}\n",
                   "on_error=skip", "a 1 2\nb 3 4\n", "skipped line 2");
    expect_warning("{\"id\":\"a\",\"lat\":1,\"lon\":2}\n"
                   "{\"id\":\"cut\n"
                   "{\"id\":\"b\",\"lat\":3,\"lon\":4}\n",
                   "on_error=skip", "a 1 2\nb 3 4\n", "skipped line 2");
    expect_warning("{\"id\":\"a\",\"lat\":1,\"lon\":2}\n"
                   "nonsense\n"
                   "{\"id\":\"b\",\"lat\":3,\"lon\":4}\n",
                   "on_error=skip", "a 1 2\nb 3 4\n", "skipped line 2");
    expect_warning(
        "[{\"id\":\"a\",\"lat\":1,\"lon\":2},{\"lat\":NaN},{\"id\":\"b\",\"lat\":3,\"lon\":4}]",
        "on_error=skip", "a 1 2\nb 3 4\n", "NaN");
}
END_TEST

START_TEST(properties_at_the_depth_limit_read_back) {
    struct buffer value = {0};
    append_times(&value, "[", JSON_MAX_DEPTH - 2);
    append_times(&value, "]", JSON_MAX_DEPTH - 2);
    struct buffer input = {0};
    buffer_printf(&input, "{\"results\":[{\"lat\":1,\"lon\":2,\"properties\":{\"n\":%s}}]}",
                  buffer_text(&value));
    ck_assert_uint_eq(read_bytes(buffer_slice(&input), "")->report.accepted, 1);
    input.size = 0;
    buffer_printf(&input, "{\"lat\":1,\"lon\":2,\"n\":[%s]}", buffer_text(&value));
    expect_refusal(buffer_text(&input), "", "nested more than 63 levels");
    buffer_free(&value);
    buffer_free(&input);
}
END_TEST

START_TEST(a_long_collection_is_streamed) {
    struct buffer input = {0};
    buffer_append_text(&input, "{\"features\":[{\"geometry\":{\"coordinates\":[");
    append_times(&input, "[1.5,2.5],", 500000);
    buffer_append_text(&input, "[0,0]],\"type\":\"LineString\"}}");
    append_times(&input, ",\n{\"lat\":1,\"lon\":2,\"n\":\"é\\\"]\"}", 30000);
    buffer_append_text(&input, "],\"type\":\"FeatureCollection\"}");
    const struct import_result *result = read_bytes(buffer_slice(&input), "");
    ck_assert_msg(result->ok, "%s", result->error.message);
    ck_assert_uint_eq(result->report.accepted, 30000);
    ck_assert_uint_eq(result->report.skipped, 1);
    buffer_free(&input);
}
END_TEST

START_TEST(an_oversize_point_is_a_bad_row) {
    struct buffer input = {0};
    buffer_append_text(&input, "[{\"lat\":1,\"lon\":2,\"n\":\"");
    append_times(&input, "12345678", 600000);
    buffer_append_text(&input, "\"},{\"id\":\"a\",\"lat\":1,\"lon\":2}]");
    expect_refusal(buffer_text(&input), "", "at most 4194304 bytes");
    expect_warning(buffer_text(&input), "on_error=skip", "a 1 2\n", "skipped line 1");
    buffer_free(&input);
}
END_TEST

SUITE("import_json", any_sequence_of_points_is_read, a_point_keeps_its_values,
      a_bad_point_is_explained, expiry_is_a_ttl_or_a_time, records_use_the_names_that_columns_do,
      options_name_keys, features_keep_what_is_theirs, features_that_are_not_points_are_counted,
      a_declared_crs_is_followed_or_refused, broken_json_is_placed,
      skipping_resumes_at_the_next_record, properties_at_the_depth_limit_read_back,
      a_long_collection_is_streamed, an_oversize_point_is_a_bad_row)
