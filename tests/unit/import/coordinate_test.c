#include "tests/unit/import/support.h"

START_TEST(spellings_of_degrees) {
    expect_points("lat|lon\n48,8584|+2,2945\n", "", "? 48.8584 2.2945\n");
    expect_points("lat|lon\n−33.5|–70\n", "", "? -33.5 -70\n");
    expect_points("lat|lon\n33.5 S|W70.25°\n", "", "? -33.5 -70.25\n");
    expect_points("lat|lon\n-33.5S|70e\n", "", "? -33.5 70\n");
    expect_points("lat|lon\n48°51'36\"N|2° 17′ 42,0″ W\n", "", "? 48.86 -2.295\n");
    expect_points("lat|lon\n-0:30:00|E 2 17.7\n", "", "? -0.5 2.295\n");
    expect_points("lat|lon\n48 51 36|'-2.5\n", "", "? 48.86 -2.5\n");
    expect_points("lat|lon\n４８．５|1.5e1\n", "", "? 48.5 15\n");
    expect_points("lat|lon\n-90|180\n", "", "? -90 180\n");
}
END_TEST

START_TEST(doubtful_spellings_are_refused) {
    expect_refusal("lat|lon\n-33 N|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n48°61'|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n48.5°30'|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n48 51|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n48°30\"|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n1.2.3|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n--1|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\ninf|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\nN|2\n", "", "lat must be a number of degrees");
    expect_refusal("lat|lon\n12 O|2\n", "", "lat must be a number of degrees");
}
END_TEST

START_TEST(a_value_out_of_range_is_diagnosed) {
    expect_refusal("lat|lon\n139.7|35.7\n", "",
                   "lat must be between -90 and 90, got 139.7; are lat and lon swapped?");
    expect_refusal("lat|lon\n2.3 E|48 N\n", "",
                   "lat must be north or south, got 2.3 E; are lat and lon swapped?");
    expect_refusal("lat|lon\n6250962|255422\n", "", "projected metres");
    expect_refusal("lat|lon\n1|270\n", "", "subtract 360");
    expect_refusal("lat|lon\n1|-191.3\n", "", "got -191.3");
}
END_TEST

START_TEST(web_mercator_is_converted) {
    expect_points("x,y\n1113194.9079,-1118889.9749\n20037509,0\n", "crs=EPSG:3857",
                  "? -10 10\n? 0 180\n");
    expect_refusal("x,y\n30000000,0\n", "crs=3857", "x must be between");
    expect_warning("x,y\n0,0\n", "crs=EPSG:3857", "? 0 0\n", "look like degrees");
    expect_refusal("x,y\n1,2\n", "crs=EPSG:27700", "crs must be");
    expect_refusal("x,y\n1,2\n", "crs=OSGB", "crs must be an EPSG code");
    expect_points("x,y\n1,2\n", "crs=EPSG:4258", "? 2 1\n");
}
END_TEST

SUITE("import_coordinate", spellings_of_degrees, doubtful_spellings_are_refused,
      a_value_out_of_range_is_diagnosed, web_mercator_is_converted)
