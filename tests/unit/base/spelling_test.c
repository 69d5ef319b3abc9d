#include "base/memory.h"
#include "base/spelling.h"
#include "tests/unit/suite.h"

START_TEST(the_closest_name_is_suggested_if_it_is_close) {
    static const char *const NAMES[] = {"q", "lat", "where", "min_radius", "radius", "radio"};
    static const char *const CASES[][2] = {
        {"wehre", "where"}, {"were", "where"},    {"wheres", "where"},
        {"whare", "where"}, {"WHERE", "where"},   {"Min-Radius", "min_radius"},
        {"Q", "q"},         {"raduis", "radius"}, {"radius_m", "radius"},
        {"radi", "radio"},  {"x", "none"},        {"", "none"},
        {"when", "none"},   {"country", "none"},  {"radius_km", "none"},
    };
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        struct suggestion suggestion = {.typed = slice_of(CASES[at][0])};
        for (size_t name = 0; name < COUNT_OF(NAMES); name++) {
            suggestion_offer(&suggestion, NAMES[name]);
        }
        ck_assert_str_eq(suggestion.name ? suggestion.name : "none", CASES[at][1]);
    }
}

SUITE("spelling", the_closest_name_is_suggested_if_it_is_close)
