/* Finding the list of records in a document, and the position in a record. */
#include "tests/unit/import/support.h"

START_TEST(the_one_list_is_found_at_any_depth) {
    expect_points("```json\n{\"a\":[{\"lat\":1,\"lon\":2}]}\n```\n", "", "? 1 2\n");
    expect_notes("{\"ttl\":9,\"data\":{\"docks\":[{\"id\":\"a\",\"lat\":1,\"lon\":2},{\"id\":\"b\","
                 "\"lat\":3,\"lon\":4}]}}",
                 "", "a 1 2\nb 3 4\n", "points from the list \"data.docks\"\n");
    expect_points("{\"errors\":[{\"code\":1}],\"a\":{\"tags\":[{\"n\":1}],\"b\":[{\"id\":\"a\","
                  "\"lat\":1,\"lon\":2}]}}",
                  "", "a 1 2\n");
    expect_points("{\"location\":\"Oslo\",\"center\":{\"lat\":9,\"lon\":9},\"docks\":[{\"id\":"
                  "\"a\",\"lat\":1,\"lon\":2}]}",
                  "", "a 1 2\n");
    expect_points("{\"meta\":{\"regions\":[{\"id\":\"b\",\"lat\":3,\"lon\":4}]},\"docks\":[{\"id\":"
                  "\"a\",\"lat\":1,\"lon\":2}]}",
                  "", "a 1 2\n");
    expect_points("{\"nearby\":[{\"id\":\"b\",\"lat\":3,\"lon\":4}],\"results\":[{\"id\":\"a\","
                  "\"lat\":1,\"lon\":2}]}",
                  "", "a 1 2\n");
    expect_points("{\"a.b\":{\"\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}]}}", "", "a 1 2\n");
    expect_warning("{\"a\":{\"b\":[{\"id\":\"x\"},{\"id\":\"a\",\"lat\":1,\"lon\":2}]}}", "",
                   "a 1 2\n", "1 row without coordinates");
    expect_refusal("{\"columns\":[{\"name\":\"lat\"}],\"data\":[[\"Park\",\"1\",\"2\"]]}", "",
                   "give the values keys, or export the rows as CSV");
}
END_TEST

START_TEST(two_lists_need_the_option) {
    expect_refusal(
        "{\"data\":{\"bikes\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}],\"docks\":[{\"id\":\"b\","
        "\"lat\":3,\"lon\":4}]}}",
        "", "\"data.bikes\" or \"data.docks\"; choose with, for example, --records data.bikes");
    expect_points("{\"data\":{\"bikes\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}],\"docks\":[{\"id\":"
                  "\"b\",\"lat\":3,\"lon\":4}]}}",
                  "records=data.docks", "b 3 4\n");
    expect_points("{\"x\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}]}\n{\"x\":[{\"id\":\"b\",\"lat\":3,"
                  "\"lon\":4}]}",
                  "records=x", "a 1 2\nb 3 4\n");
    expect_refusal("{\"x\":[{\"id\":\"a\",\"lat\":1,\"lon\":2}]}", "records=y",
                   "--records: there is no list \"y\"");
}
END_TEST

START_TEST(the_centre_of_an_empty_result_is_no_point) {
    const char *result = "{\"shops\":[],\"region\":{\"center\":{\"lat\":5,\"lon\":6}}}";
    expect_refusal(result, "",
                   "or the empty list \"shops\"; give the point an id, or choose the "
                   "list with --records shops");
    expect_refusal("{\"near\":{\"lat\":5,\"lon\":6},\"data\":{\"shops\":[]}}", "", "data.shops");
    expect_points("{\"id\":\"a\",\"tags\":[],\"home\":{\"lat\":1,\"lon\":2}}", "",
                  "a 1 2 {\"tags\":[]}\n");
    expect_points("{\"tags\":[],\"location\":{\"lat\":1,\"lon\":2}}", "", "? 1 2 {\"tags\":[]}\n");
}
END_TEST

START_TEST(a_record_keeps_its_lists) {
    expect_points("{\"id\":\"a\",\"location\":{\"lat\":1,\"lon\":2},\"visits\":[{\"id\":\"b\","
                  "\"lat\":3,\"lon\":4}]}",
                  "", "a 1 2 {\"visits\":[{\"id\":\"b\",\"lat\":3,\"lon\":4}]}\n");
    expect_points("{\"id\":\"a\",\"home\":{\"lat\":1,\"lon\":2},\"notes\":[{\"n\":1}]}", "",
                  "a 1 2 {\"notes\":[{\"n\":1}]}\n");
    expect_warning("{\"id\":\"a\",\"lat\":1,\"lon\":2}\n{\"id\":\"x\",\"visits\":[{\"id\":\"b\","
                   "\"lat\":3,\"lon\":4}]}",
                   "", "a 1 2\n", "1 row without coordinates");
}
END_TEST

START_TEST(a_deep_list_is_streamed) {
    struct buffer input = {0};
    buffer_append_text(&input, "{\"hits\": {\"total\": 1, \"hits\": [");
    append_times(&input, "{\"_source\": {\"lat\": 1, \"lon\": 2}},\n", 150000);
    buffer_append_text(&input, "{\"id\":\"a\",\"lat\":1,\"lon\":2}]}}");
    const struct import_result *result = read_bytes(buffer_slice(&input), "");
    ck_assert_msg(result->ok, "%s", result->error.message);
    ck_assert_uint_eq(result->report.accepted, 150001);
    buffer_free(&input);
}
END_TEST

START_TEST(the_one_position_is_found_at_any_depth) {
    expect_notes(
        "{\"hits\":{\"hits\":[{\"_id\":\"a\",\"_source\":{\"location\":{\"lat\":1,\"lon\":2}}}]}}",
        "id=_id", "a 1 2 {\"_source\":{\"location\":{\"lat\":1,\"lon\":2}}}\n",
        "points from the list \"hits.hits\"\nlat and lon from \"_source.location\"\n");
    expect_notes("[{\"id\":\"a\",\"_geoloc\":{\"lat\":1,\"lng\":2}},{\"id\":\"b\",\"_geoloc\":{"
                 "\"lat\":3,\"lng\":4}}]",
                 "", "a 1 2\nb 3 4\n", "lat and lon from \"_geoloc\"\n");
    expect_warning("{\"elements\":[{\"id\":\"a\",\"lat\":1,\"lon\":2},{\"id\":\"b\",\"center\":{"
                   "\"lat\":3,\"lon\":4}}]}",
                   "", "a 1 2\nb 3 4\n", "1 point placed by another member");
    expect_points("{\"id\":\"a\",\"place\":{\"geo\":{\"type\":\"Point\",\"coordinates\":[2,1]}}}",
                  "", "a 1 2 {\"place\":{\"geo\":{\"type\":\"Point\",\"coordinates\":[2,1]}}}\n");
    expect_points("{\"_id\":{\"$oid\":\"a\"},\"at\":{\"type\":\"Point\",\"coordinates\":[{\"$"
                  "numberDouble\":\"2.5\"},{\"$numberInt\":\"1\"}]}}",
                  "id=_id", "a 1 2.5\n");
    expect_points("{\"id\":\"a\",\"stop\":{\"stop_lat\":1,\"stop_lon\":2,\"n\":3}}", "",
                  "a 1 2 {\"stop\":{\"stop_lat\":1,\"stop_lon\":2,\"n\":3}}\n");
    expect_points("{\"id\":\"a\",\"site\":\"POINT (2 1)\"}", "", "a 1 2\n");
    expect_points("{\"type\":\"Feature\",\"id\":\"a\",\"geometry\":null,\"properties\":{"
                  "\"latitude\":1,\"longitude\":2}}",
                  "", "a 1 2 {\"latitude\":1,\"longitude\":2}\n");
    expect_refusal("{\"offset\":{\"x\":1,\"y\":2}}", "", "lat and lon are missing");
    expect_refusal("{\"lat\":null,\"lon\":null,\"owner\":{\"lat\":1,\"lon\":2}}", "",
                   "lat and lon are missing");
}
END_TEST

START_TEST(a_position_inferred_among_declared_ones_is_warned_of) {
    expect_warning("{\"id\":\"a\",\"location\":{\"lat\":1,\"lon\":2}}\n"
                   "{\"id\":\"b\",\"location\":null,\"city\":{\"lat\":9,\"lon\":9}}",
                   "", "a 1 2\nb 9 9 {\"location\":null}\n", "position of something else (line 2)");
}
END_TEST

START_TEST(x_and_y_follow_the_spatial_reference) {
    expect_points("{\"spatialReference\":{\"wkid\":4326},\"fields\":[{\"name\":\"n\"}],"
                  "\"features\":[{\"attributes\":{\"n\":1},\"geometry\":{\"x\":2,\"y\":1}}]}",
                  "", "? 1 2 {\"attributes\":{\"n\":1}}\n");
    expect_points("{\"spatialReference\":{\"wkid\":102100},\"features\":[{\"geometry\":{\"x\":"
                  "1113194.9079,\"y\":0}}]}",
                  "", "? 0 10\n");
    expect_refusal(
        "{\"spatialReference\":{\"wkid\":27700},\"features\":[{\"geometry\":{\"x\":2,\"y\":1}}]}",
        "", "coordinate system is 27700");
}
END_TEST

START_TEST(two_positions_need_the_options) {
    expect_refusal("[{\"id\":\"a\",\"from\":{\"lat\":1,\"lon\":2},\"to\":{\"lat\":3,\"lon\":4}}]",
                   "",
                   "line 1, column 2: the position could be \"from\" or \"to\"; import it with, "
                   "for example, --lon from --lat from");
    expect_points("[{\"id\":\"a\",\"from\":{\"lat\":1,\"lon\":2},\"to\":{\"lat\":3,\"lon\":4}}]",
                  "lat=to&lon=to", "a 3 4 {\"from\":{\"lat\":1,\"lon\":2}}\n");
    expect_refusal("[{\"to\":{\"lat\":3,\"lon\":4}},{\"id\":\"a\",\"from\":{\"lat\":1,\"lon\":2},"
                   "\"to\":{\"lat\":3,\"lon\":4}}]",
                   "", "could be \"from\" or \"to\"");
    expect_warning("[{\"to\":{\"lat\":3,\"lon\":4}},{\"id\":\"a\",\"from\":{\"lat\":1,\"lon\":2},"
                   "\"to\":{\"lat\":3,\"lon\":4}}]",
                   "on_error=skip", "? 3 4\n", "could be \"from\" or \"to\"");
    expect_warning("[{\"id\":\"a\",\"from\":{\"lat\":1,\"lon\":2},\"to\":{\"lat\":3,\"lon\":4}},{"
                   "\"id\":\"b\",\"lat\":3,\"lon\":4}]",
                   "", "b 3 4\n", "could be \"from\" or \"to\"");
    expect_refusal("[{\"to\":{\"lat\":3,\"lon\":4}},{\"to\":{\"lat\":99,\"lon\":4}}]", "",
                   "in \"to\", lat must be between");
}
END_TEST

START_TEST(a_geojson_point_is_longitude_first_at_any_depth) {
    expect_points("{\"id\":\"a\",\"place\":{\"geo\":{\"type\":\"Point\",\"coordinates\":[2,1]}}}",
                  "lat=place.geo.coordinates&lon=place.geo.coordinates",
                  "a 1 2 {\"place\":{\"geo\":{\"type\":\"Point\",\"coordinates\":[2,1]}}}\n");
    expect_points("{\"id\":\"a\",\"place\":{\"geo\":{\"type\":\"Point\",\"coordinates\":[2,1]}}}",
                  "lat=place.geo&lon=place.geo",
                  "a 1 2 {\"place\":{\"geo\":{\"type\":\"Point\",\"coordinates\":[2,1]}}}\n");
    expect_points("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1]}}",
                  "lat=geometry.coordinates&lon=geometry.coordinates", "? 1 2\n");
}
END_TEST

START_TEST(a_position_given_in_both_orders_is_not_guessed) {
#define LAT_FIRST "\"geo\":{\"type\":\"Point\",\"coordinates\":[1,2]}"
#define LON_FIRST "\"coordinates\":{\"type\":\"Point\",\"coordinates\":[2,1]}"
    expect_refusal("{" LAT_FIRST "," LON_FIRST "}", "", "--lon coordinates --lat coordinates");
    expect_points("{" LAT_FIRST "," LON_FIRST "}", "lat=coordinates&lon=coordinates",
                  "? 1 2 {" LAT_FIRST "}\n");
    expect_points("{" LON_FIRST "," LAT_FIRST "}", "", "? 1 2 {" LAT_FIRST "}\n");
    expect_refusal("{\"location\":\"2, 1\",\"position\":\"1, 2\"}", "", "lat and lon swapped");
    expect_points("{\"location\":\"1, 1\",\"position\":\"1, 1\"}", "",
                  "? 1 1 {\"position\":\"1, 1\"}\n");
    expect_points("{\"location\":\"1, 2\",\"position\":\"3, 4\"}", "",
                  "? 1 2 {\"position\":\"3, 4\"}\n");
}
END_TEST

START_TEST(the_order_of_an_array_is_never_guessed) {
    expect_refusal("{\"id\":\"a\",\"address\":{\"coord\":[2,1]}}",
                   "lat=address.coord&lon=address.coord",
                   "--lon address.coord.0 --lat address.coord.1");
    expect_refusal("{\"id\":\"a\",\"address\":{\"coord\":[2,1]}}", "",
                   "--lon address.coord.0 --lat address.coord.1");
    expect_points("{\"id\":\"a\",\"address\":{\"coord\":[2,1]}}",
                  "lon=address.coord.0&lat=address.coord.1",
                  "a 1 2 {\"address\":{\"coord\":[2,1]}}\n");
    expect_refusal("{\"at\":[2,1]}", "lat=at&lon=at", "--lon at.0 --lat at.1");
    expect_refusal("{\"location\":[2,1]}", "from_url", "lon=location.0&lat=location.1");
    expect_points("{\"a\":{\"lon_lat\":[2,1]}}", "", "? 1 2 {\"a\":{\"lon_lat\":[2,1]}}\n");
}
END_TEST

START_TEST(a_whole_number_is_an_id_in_any_spelling) {
    expect_points(
        "{\"type\":\"Feature\",\"id\":1.0,\"geometry\":{\"type\":\"Point\",\"coordinates\":[2,1]}}",
        "", "1 1 2\n");
    expect_points("{\"id\":1.2345678E7,\"lat\":1,\"lon\":2}", "", "12345678 1 2\n");
    expect_refusal("{\"id\":1e17,\"lat\":1,\"lon\":2}", "", "id must be a string or an integer");
    expect_refusal("{\"id\":true,\"lat\":1,\"lon\":2}", "", "id must be a string or an integer");
}
END_TEST

START_TEST(generated_ids_are_noted) {
    expect_notes("[{\"id\":\"a\",\"lat\":1,\"lon\":2},{\"lat\":3,\"lon\":4}]", "", "a 1 2\n? 3 4\n",
                 "ids generated for 1 point (--id NAME takes them from a key or column)\n");
    expect_notes("[{\"lat\":1,\"lon\":2},{\"lat\":3,\"lon\":4,\"properties\":{\"id\":7}}]",
                 "from_url", "? 1 2\n? 3 4 {\"id\":7}\n",
                 "ids generated for 2 points (id=id takes them from that property)\n");
    expect_notes("{\"id\":\"a\",\"lat\":1,\"lon\":2}", "", "a 1 2\n", "");
}
END_TEST

SUITE("import_json_search", the_one_list_is_found_at_any_depth, two_lists_need_the_option,
      the_centre_of_an_empty_result_is_no_point, a_record_keeps_its_lists, a_deep_list_is_streamed,
      the_one_position_is_found_at_any_depth, a_position_inferred_among_declared_ones_is_warned_of,
      x_and_y_follow_the_spatial_reference, two_positions_need_the_options,
      a_geojson_point_is_longitude_first_at_any_depth,
      a_position_given_in_both_orders_is_not_guessed, the_order_of_an_array_is_never_guessed,
      a_whole_number_is_an_id_in_any_spelling, generated_ids_are_noted)
