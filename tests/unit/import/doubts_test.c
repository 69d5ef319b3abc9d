/* Input that is legal but may not be what was meant, and rare spellings of a position. */
#include "tests/unit/import/support.h"

START_TEST(points_at_null_island_are_counted) {
    expect_warning(
        "[{\"id\":\"a\",\"lat\":1,\"lon\":2},\n{\"id\":\"z\",\"lat\":0,\"lon\":0.0}]", "",
        "a 1 2\nz 0 0\n",
        "1 point at exactly (0, 0), which often stands for an unknown position (line 2)");
    expect_warning("id,lat,lon\na,0,0\nb,0,0\n", "", "a 0 0\nb 0 0\n",
                   "2 points at exactly (0, 0)");
    expect_points("id,lat,lon\na,0,1\nb,1,0\n", "", "a 0 1\nb 1 0\n");
}
END_TEST

START_TEST(a_cell_that_holds_rows_is_reported) {
    expect_warning("id;n;lat;lon\na;\"x;1;2\nb;y;3;4\nc;z\";5;6\n", "",
                   "a 5 6 {\"n\":\"x;1;2\\nb;y;3;4\\nc;z\"}\n",
                   "1 row with a cell that seems to hold whole rows");
    expect_warning("lat,lon,n\n1,2,\"x\n3,4,y\"\n", "", "? 1 2 {\"n\":\"x\\n3,4,y\"}\n",
                   "stray quote? (line 2)");
    expect_points("n,lat,lon\n\"1 Main St, Flat 2\nTown, ST, 12\",1,2\n", "",
                  "? 1 2 {\"n\":\"1 Main St, Flat 2\\nTown, ST, 12\"}\n");
}
END_TEST

START_TEST(a_projection_is_not_guessed) {
    expect_refusal("Stop_Easting,Stop_Northing\n430100,279700\n", "",
                   "\"Stop_Easting\" and \"Stop_Northing\" are projected coordinates. The numbers "
                   "do not tell");
    expect_refusal("easting,northing\n430100,279700\n", "",
                   "projected metres or a lost decimal mark. The numbers do not tell their "
                   "coordinate system, so you must name it");
    ck_assert_ptr_null(
        strstr(read_bytes(SLICE("x,y\n430100,279700\n"), "")->error.message, "3857"));
}
END_TEST

START_TEST(iso_6709_is_read) {
    expect_points(
        "zone\tcoordinates\nA\t+4230+00131\nB\t-335130-0701530\n", "",
        "? 42.5 1.5166667 {\"zone\":\"A\"}\n? -33.8583333 -70.2583333 {\"zone\":\"B\"}\n");
    expect_points("lon_lat\n+27.5916+086.5640+8850CRSWGS_84/\n+4030.6-07400.3/\n", "",
                  "? 27.5916 86.564 {\"altitude\":8850}\n? 40.51 -74.005\n");
    expect_refusal("location\n1 2\n+4230+001\n", "", "line 3");
    expect_refusal("location\n1 2\n+4275+00131\n", "", "line 3");
}
END_TEST

START_TEST(a_colon_parts_a_pair_but_not_an_angle) {
    expect_points("n,location\nx,42.5:-73.5\ny,42:-73\n", "",
                  "? 42.5 -73.5 {\"n\":\"x\"}\n? 42 -73 {\"n\":\"y\"}\n");
    expect_points("n;location\nx;42,5:13,25\ny;48:30, 2:15\n", "",
                  "? 42.5 13.25 {\"n\":\"x\"}\n? 48.5 2.25 {\"n\":\"y\"}\n");
    expect_refusal("location\n1 2\n48:51\n", "", "line 3");
}
END_TEST

START_TEST(a_form_is_one_point) {
    expect_points("id=007&lat=1.5&lon=2&name=Caf%C3%A9+X&n=3&zip=01067&open=true&ttl=", "from_url",
                  "007 1.5 2 {\"name\":\"Café X\",\"n\":3,\"zip\":\"01067\",\"open\":true}\n");
    expect_points("id=1.5&lat=1&lng=2&properties={\"a\":[1]}", "from_url", "1.5 1 2 {\"a\":[1]}\n");
    expect_refusal("lat=1&lon=2&lat=3", "from_url", "duplicate");
    expect_points("sep=;\nlat;lon\n1;2\n", "from_url", "? 1 2\n");
}
END_TEST

START_TEST(every_format_yields_patches) {
    expect_points("{\"id\":\"a\",\"x\":1,\"n\":null}\n{\"id\":\"b\",\"lat\":3,\"ttl\":null}",
                  "patches", "<> a 0 0 {\"x\":1,\"n\":null}\n<lat;expiry;> b 3 0\n");
    expect_points("{\"id\":\"a\",\"items\":[{\"n\":1}]}", "patches",
                  "<> a 0 0 {\"items\":[{\"n\":1}]}\n");
    expect_points("{\"features\":[{\"type\":\"Feature\",\"id\":\"a\",\"geometry\":{\"type\":"
                  "\"Point\",\"coordinates\":[2,1]}}]}",
                  "patches", "<lat;lon;> a 1 2\n");
    expect_points("id;n;ttl\na;1;\nb;;1\n", "patches",
                  "<> a 0 0 {\"n\":1}\n<expiry;> b 0 0 2030-01-01T00:00:01.000Z\n");
    expect_points("id,lat,lon,n\na,1,2,\nb,,,x\n", "patches",
                  "<lat;lon;> a 1 2\n<> b 0 0 {\"n\":\"x\"}\n");
    expect_refusal("[{\"n\":1}]", "patches", "a patch needs the id");
    expect_refusal("id,n\n,1\n", "patches", "a patch needs the id");
    expect_refusal("id,lat\na,1\n", "patches", "found no latitude and longitude");
}
END_TEST

SUITE("import_doubts", points_at_null_island_are_counted, a_cell_that_holds_rows_is_reported,
      a_projection_is_not_guessed, iso_6709_is_read, a_colon_parts_a_pair_but_not_an_angle,
      a_form_is_one_point, every_format_yields_patches)
