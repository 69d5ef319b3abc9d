#include "tests/unit/import/support.h"

START_TEST(any_separator_is_found) {
    expect_points("id,lat,lon\na,1.5,2.5\n", "", "a 1.5 2.5\n");
    expect_points("id;lat;lon\na;1.5;2.5\n", "", "a 1.5 2.5\n");
    expect_points("id\tlat\tlon\na\t1.5\t2.5\n", "", "a 1.5 2.5\n");
    expect_points("id|lat|lon\na|1.5|2.5\n", "", "a 1.5 2.5\n");
    expect_points("sep=^\r\nid^lat^lon\r\na^1.5^2.5", "", "a 1.5 2.5\n");
    expect_points("id   lat lon\na 1.5   2.5\n", "separator=space", "a 1.5 2.5\n");
    expect_points("id;lat;lon;a,b,c,d\na;1,5;2,5;w,x,y,z\n", "",
                  "a 1.5 2.5 {\"a,b,c,d\":\"w,x,y,z\"}\n");
}
END_TEST

START_TEST(line_ends_and_blank_rows_do_not_matter) {
    expect_points("id,lat,lon\r\na,1,2\rb,3,4", "", "a 1 2\nb 3 4\n");
    expect_points("\n\nid,lat,lon,\n \n,,\na, 1, 2,\n\nb,3,4,\n,,,\n", "", "a 1 2\nb 3 4\n");
}
END_TEST

START_TEST(quotes_hold_separators_quotes_and_line_ends) {
    expect_points("\"id\",\"lat\",\"lon\",\"n\"\n\"a\",\"1\",\"2\", \"x,\"\"y\"\"\r\nz\" \n", "",
                  "a 1 2 {\"n\":\"x,\\\"y\\\"\\r\\nz\"}\n");
    expect_refusal("id,lat,lon,n\na,1,2,\"x\r\ny\"\nb,3,x,\n", "", "line 4, column 3");
}
END_TEST

START_TEST(a_stray_quote_swallows_no_rows) {
    expect_points("id,lat,lon,n\na,1,2,\"Big\" Apple\nb,3,4,5\" pipe\n", "",
                  "a 1 2 {\"n\":\"\\\"Big\\\" Apple\"}\nb 3 4 {\"n\":\"5\\\" pipe\"}\n");
    expect_refusal("id,lat,lon,n\na,1,2,\"open\nb,3,4,\"x\"\n", "",
                   "line 2, column 4 \"n\": the quote is never closed");
    expect_warning("id,lat,lon,n\na,1,2,\"open\nb,3,4,\n", "on_error=skip", "b 3 4\n",
                   "skipped line 2");
}
END_TEST

START_TEST(rows_around_the_data_are_left_out_with_a_warning) {
    expect_warning("Cafés, 2024\n\n# columns: name,lat,lon\nid,lat,lon\na,1.5,2.5\n", "",
                   "a 1.5 2.5\n", "2 rows above the header");
    expect_warning("id,lat,lon\n,degrees_north,degrees_east\na,1.5,2.5\n", "", "a 1.5 2.5\n",
                   "1 row of units");
    expect_warning("id,lat,lon\na,1,2\nid,lat,lon\nb,3,4\n", "", "a 1 2\nb 3 4\n",
                   "repeating the header (line 3)");
    expect_warning("id,lat,lon\na,1,2\nc,,\nd,NULL,\\N\nb,3,4\nSource: us\n", "", "a 1 2\nb 3 4\n",
                   "3 rows without coordinates left out (the first on line 3)");
    expect_warning("lat,lon\n1,2\n# the end\n", "", "? 1 2\n", "(line 3)");
}
END_TEST

START_TEST(a_row_of_totals_is_no_point_but_a_place_called_total_is) {
    expect_warning("id,lat,lon\na,1,2\nb,3,4\nTotal,4,6\n", "", "a 1 2\nb 3 4\n",
                   "1 row of totals");
    expect_warning("id,lat,lon,n\na,60,2,\nb,60,4,\nSumme,120,6,\n", "", "a 60 2\nb 60 4\n",
                   "of totals");
    expect_points("id,lat,lon\na,1,2\nb,3,4\nTotal,5,6\n", "", "a 1 2\nb 3 4\nTotal 5 6\n");
}
END_TEST

START_TEST(uneven_rows_never_pass_in_silence) {
    expect_refusal("id,lat,lon\na,1,5,2,5\n", "",
                   "line 2, column 4: \"2\" lies beyond the table's 3 columns");
    expect_warning("id,lat,lon,n\na,1.5,2.5\n", "", "a 1.5 2.5\n", "fewer cells than the header");
}
END_TEST

START_TEST(bad_rows_fail_or_are_listed) {
    expect_refusal("id,lat,lon\na,1,2\nb,3,x\n", "",
                   "line 3, column 3 \"lon\": lon must be a number of degrees, got \"x\"");
    expect_refusal("id,lat,lon\na,,2\n", "", "lat is missing");
    expect_refusal("id,lat,lon\na,NaN,NaN\n", "", "\"NaN\"");
    expect_warning("id,lat,lon,n\na,1,2,7\nb,3,x,text\n", "on_error=skip", "a 1 2 {\"n\":7}\n",
                   "skipped line 3, column 3");
}
END_TEST

START_TEST(a_long_list_of_bad_rows_is_cut) {
    struct buffer input = {0};
    buffer_append_text(&input, "lat,lon\n1,2\n");
    append_times(&input, "1,x\n", 130);
    const struct import_result *result = read_bytes(buffer_slice(&input), "on_error=skip");
    ck_assert_uint_eq(result->report.accepted, 1);
    ck_assert_uint_eq(result->report.skipped, 130);
    expect_part(buffer_slice(&result->report.warnings), "skipped 30 more bad rows\n");
    buffer_free(&input);
}
END_TEST

START_TEST(no_points_is_a_warning_but_no_coordinates_an_error) {
    expect_warning("id,lat,lon\n", "", "", "holds no points");
    expect_refusal("id,lat,lon\na,,\n", "", "no row has coordinates");
    expect_refusal("", "", "the input is empty");
    expect_refusal(" \r\n", "", "the input is empty");
    expect_refusal(",,\n,,\n", "", "the input is empty");
}
END_TEST

START_TEST(a_table_without_a_header_needs_column_numbers) {
    expect_refusal("a,1.5,2.5\nb,3.5,4.5\n", "", "--no-header --lat 2 --lon 3");
    expect_refusal("a,1.5,2.5\n", "lat=2&lon=3", "looks like data");
    expect_refusal("a,1.5,2.5\n", "no_header", "the columns have no names");
    expect_points("a,x,1.5,2.5,\\N\n", "no_header&id=1&lat=3&lon=4",
                  "a 1.5 2.5 {\"column_2\":\"x\"}\n");
    expect_refusal("a,1.5,2.5\n", "no_header&lat=2&lon=9", "numbered 1 to 3");
}
END_TEST

START_TEST(a_geonames_dump_is_known_by_its_shape) {
    expect_points(
        "7\t\"Big\" Å\tBig "
        "A\tAa,Ab\t1.5\t2.5\tP\tPPL\tNA\t\t12\t\t\t\t602\t\t-9\tUTC\t2020-01-31\n",
        "",
        "7 1.5 2.5 {\"name\":\"\\\"Big\\\" Å\",\"ascii_name\":\"Big "
        "A\",\"feature_class\":\"P\",\"kind\":\"PPL\",\"country\":\"NA\",\"admin1\":\"12\","
        "\"population\":602,\"dem\":-9,\"timezone\":\"UTC\",\"modified\":\"2020-01-31\"}\n");
}
END_TEST

START_TEST(rows_read_the_same_across_window_edges) {
    struct buffer input = {0};
    struct buffer points = {0};
    buffer_append_text(&input, "id,lat,lon,n\r\n");
    for (int row = 0; row < 60000; row++) {
        buffer_printf(&input, "p%d,%d,2,\"é%*s\"\"\r\n\"\r\n", row, row % 90, row % 7, "");
        buffer_printf(&points, "p%d %d 2 {\"n\":\"é%*s\\\"\\r\\n\"}\n", row, row % 90, row % 7, "");
    }
    buffer_append_text(&input, "z,x,2,");
    expect_warning(buffer_text(&input), "on_error=skip", buffer_text(&points), "line 120002,");
    buffer_free(&input);
    buffer_free(&points);
}
END_TEST

START_TEST(limits_are_named) {
    struct buffer input = {0};
    buffer_set(&input, SLICE("lat,lon,id\n1,2,"));
    append_times(&input, "x", 256);
    expect_refusal(buffer_text(&input), "", "id must be 1 to 255 bytes");
    buffer_set(&input, SLICE("lat,lon,n\n1,2,"));
    append_times(&input, "12345678", 128 * 1024);
    expect_refusal(buffer_text(&input), "", "properties must be at most");
    buffer_set(&input, SLICE("lat,lon,n\n1,2,\""));
    append_times(&input, "1234567\n", 2 * 1024 * 1024);
    expect_refusal(buffer_text(&input), "", "is a quote left open?");
    buffer_set(&input, SLICE("lat,lon"));
    append_times(&input, ",n", 20000);
    expect_refusal(buffer_text(&input), "", "more than 16384 columns");
    buffer_free(&input);
}
END_TEST

SUITE("import_table", any_separator_is_found, line_ends_and_blank_rows_do_not_matter,
      quotes_hold_separators_quotes_and_line_ends, a_stray_quote_swallows_no_rows,
      rows_around_the_data_are_left_out_with_a_warning,
      a_row_of_totals_is_no_point_but_a_place_called_total_is, uneven_rows_never_pass_in_silence,
      bad_rows_fail_or_are_listed, a_long_list_of_bad_rows_is_cut,
      no_points_is_a_warning_but_no_coordinates_an_error,
      a_table_without_a_header_needs_column_numbers, a_geonames_dump_is_known_by_its_shape,
      rows_read_the_same_across_window_edges, limits_are_named)
