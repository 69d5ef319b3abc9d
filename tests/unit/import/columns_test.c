#include "tests/unit/import/support.h"

START_TEST(usual_names_are_found_in_any_order) {
    static const char *const HEADERS[] = {"LON,LAT",
                                          "lng,lat",
                                          "Long.,Lat.",
                                          "longitude_deg,latitude_deg",
                                          "stop_lon,stop_lat",
                                          "decimalLongitude,decimalLatitude",
                                          "X,Y",
                                          "POINT_X,POINT_Y",
                                          "Längengrad,Breitengrad",
                                          "Longitud,Latitud",
                                          "Долгота,Широта",
                                          "経度,緯度",
                                          "경도,위도",
                                          "Długość geograficzna,Szerokość geograficzna",
                                          "Γεωγραφικό μήκος,Γεωγραφικό πλάτος",
                                          "Kinh độ,Vĩ độ",
                                          "Longitude (°E),Latitude (°N)",
                                          "INTPTLONG,INTPTLAT",
                                          "colony_lon,colony_lat",
                                          "[lon],[lat]",
                                          "#lon,lat",
                                          NULL};
    struct buffer input = {0};
    for (const char *const *header = HEADERS; *header; header++) {
        input.size = 0;
        buffer_printf(&input, "%s\n2,1\n", *header);
        expect_points(buffer_text(&input), "", "? 1 2\n");
    }
    buffer_free(&input);
}
END_TEST

START_TEST(the_likelier_name_wins) {
    expect_points("x,y,lat,lon\n7,8,1,2\n", "", "? 1 2 {\"x\":7,\"y\":8}\n");
    expect_points("population,long_name,y,x\n7,n,1,2\n", "",
                  "? 1 2 {\"population\":7,\"long_name\":\"n\"}\n");
    expect_points("Breite,Länge,y,x\n7,8,1,2\n", "", "? 1 2 {\"Breite\":7,\"Länge\":8}\n");
}
END_TEST

START_TEST(equal_candidates_are_listed) {
    expect_refusal("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "",
                   "\"from_lat\" or \"to_lat\", and the longitude \"from_lon\" or \"to_lon\"");
    expect_refusal("lat,latitude,lon\n1,2,3\n", "", "\"lat\" or \"latitude\"");
    expect_refusal("a,b\nPOINT(1 2),POINT(3 4)\n", "", "\"a\" or \"b\"");
    expect_refusal("name;east;up\nx;1;2\n", "", "the columns are \"name\", \"east\", \"up\"");
}
END_TEST

START_TEST(options_choose_by_name_or_number) {
    expect_points("Code,a,b\nq,1,2\n", "id=code&lat=a&lon=3", "q 1 2\n");
    expect_points("Code,a,b\nq,1,2\n", "id=1&lat=2&lon=3", "q 1 2\n");
    expect_points("a,lon\n1,2\n", "lat=a", "? 1 2\n");
    expect_refusal("a,b\n1,2\n", "lat=a", "--lon COLUMN is needed too");
    expect_refusal("lat,lon\n1,2\n", "id=code", "--id: there is no column \"code\"");
}
END_TEST

START_TEST(only_a_real_id_column_gives_ids) {
    expect_points("ID,lat,lon\n007,1,2\n,3,4\n", "", "007 1 2\n? 3 4\n");
    expect_points("stop_id,lat,lon\n7,1,2\n", "", "? 1 2 {\"stop_id\":7}\n");
    expect_points("Id,id,lat,lon\nx,a,1,2\n", "", "a 1 2 {\"Id\":\"x\"}\n");
    expect_refusal("id,id,lat,lon\nx,a,1,2\n", "", "the id could be column 1");
}
END_TEST

START_TEST(a_note_says_which_columns_were_used) {
    const struct import_result *result = read_bytes(SLICE("X,Y,Id\n2,1,a\n"), "");
    expect_text(buffer_slice(&result->report.notes),
                "lat from column 2 \"Y\", lon from column 1 \"X\", id from column 3 \"Id\"\n");
}
END_TEST

START_TEST(one_column_may_hold_both) {
    expect_points("id,location\na,\"(1.5, 2.5)\"\n", "", "a 1.5 2.5\n");
    expect_points("id;lat, lon\na;1,5, 2,5\n", "", "a 1.5 2.5\n");
    expect_points("id,lon_lat\na,2.5 1.5\n", "", "a 1.5 2.5\n");
    expect_points("id;coordinates\na;2°30'E 1°30'N\n", "", "a 1.5 2.5\n");
    expect_points("id,where\na,\"1.5,2.5\"\n", "lat=where&lon=where", "a 1.5 2.5\n");
    expect_warning("id,coords\na,\"[1.5, 2.5]\"\n", "", "a 1.5 2.5\n", "read as [lat, lon]");
    expect_refusal("id,location\na,1.5 2.5\nb,Paris\n", "",
                   "line 3, column 2 \"location\": expected \"lat, lon\"");
    expect_points("location,y,x\nParis,1,2\n", "", "? 1 2 {\"location\":\"Paris\"}\n");
}
END_TEST

START_TEST(wkt_points_are_read_and_other_shapes_counted) {
    expect_points("id,any\na,SRID=4326;Point(2.5 1.5)\n", "", "a 1.5 2.5\n");
    expect_points("WKT\nPOINT Z (2 1 30.5)\nMULTIPOINT ((4 3))\n", "",
                  "? 1 2 {\"altitude\":30.5}\n? 3 4\n");
    expect_warning("id,wkt\nb,\"LINESTRING (0 0, 1 1)\"\na,POINT (2.5 1.5)\nc,POINT EMPTY\n", "",
                   "a 1.5 2.5\n", "1 feature left out for not being a Point (line 2)");
    expect_refusal("wkt\nPOINT (2)\n", "", "must be POINT (lon lat)");
}
END_TEST

START_TEST(a_column_has_one_type) {
    expect_points("lat,lon,zip,n,on\n1,2,10001,1.50,TRUE\n1,2,00501,-.5,false\n", "",
                  "? 1 2 {\"zip\":\"10001\",\"n\":1.50,\"on\":true}\n"
                  "? 1 2 {\"zip\":\"00501\",\"n\":-0.5,\"on\":false}\n");
    expect_points(
        "lat,lon,a,b,c,d\n1,2,12345678901234567890,+4930,12E3,1.0e999\n", "",
        "? 1 2 "
        "{\"a\":\"12345678901234567890\",\"b\":\"+4930\",\"c\":\"12E3\",\"d\":\"1.0e999\"}\n");
    expect_points("lat,lon,n,cc\n1,2,NA,NA\n1,2,−1.5e-3,DE\n", "",
                  "? 1 2 {\"cc\":\"NA\"}\n? 1 2 {\"n\":-1.5e-3,\"cc\":\"DE\"}\n");
}
END_TEST

START_TEST(commas_in_numbers_follow_the_coordinates) {
    expect_points("lat;lon;n;m\n1,5;2;1.234,5;1\u00A0234\n", "",
                  "? 1.5 2 {\"n\":1234.5,\"m\":1234}\n");
    expect_points("lat,lon,n,list\n1.5,2,\"1,234.5\",\"1,2\"\n", "",
                  "? 1.5 2 {\"n\":1234.5,\"list\":\"1,2\"}\n");
    expect_warning("lat;lon;n\n1,5;2;1.234\n", "", "? 1.5 2 {\"n\":1234}\n",
                   "1.234 was read as 1234");
    expect_points("lat,lon,n\n1,2,\"1,234\"\n", "", "? 1 2 {\"n\":\"1,234\"}\n");
}
END_TEST

START_TEST(a_nul_is_left_out_of_a_key) {
    const struct import_result *result = read_bytes(SLICE("lat,lon,name\0\n1,2,x\n"), "");
    expect_text(buffer_slice(&result->points), "? 1 2 {\"name\":\"x\"}\n");
}
END_TEST

START_TEST(keys_are_unique) {
    expect_points(",n,n,lat,lon\n0,a,b,1,2\n", "",
                  "? 1 2 {\"column_1\":0,\"n\":\"a\",\"n_3\":\"b\"}\n");
    expect_points("id,lat,lon,properties.lat,properties.id,f\na,1,2,9,b,'=1\n", "",
                  "a 1 2 {\"lat\":9,\"id\":\"b\",\"f\":\"'=1\"}\n");
}
END_TEST

START_TEST(an_expiry_column_counts_only_if_all_values_fit) {
    expect_points("lat,lon,ttl\n1,2,1.5\n3,4,\n", "", "? 1 2 2030-01-01T00:00:01.500Z\n? 3 4\n");
    expect_points("lat,lon,expires_at\n1,2,2031-01-01T01:00:00+01:00\n", "",
                  "? 1 2 2031-01-01T00:00:00.000Z\n");
    expect_points("lat,lon,ttl\n1,2,60\n3,4,0\n", "", "? 1 2 {\"ttl\":60}\n? 3 4 {\"ttl\":0}\n");
    expect_points("lat,lon,properties.ttl\n1,2,60\n", "", "? 1 2 {\"ttl\":60}\n");
}
END_TEST

SUITE("import_columns", usual_names_are_found_in_any_order, the_likelier_name_wins,
      equal_candidates_are_listed, options_choose_by_name_or_number,
      only_a_real_id_column_gives_ids, a_note_says_which_columns_were_used,
      one_column_may_hold_both, wkt_points_are_read_and_other_shapes_counted, a_column_has_one_type,
      commas_in_numbers_follow_the_coordinates, a_nul_is_left_out_of_a_key, keys_are_unique,
      an_expiry_column_counts_only_if_all_values_fit)
