#include "proto/import/table/geonames.h"

#include "proto/number.h"

enum { ID = 0, LAT = 4, LON = 5, FEATURE_CLASS = 6, POPULATION = 14, DEM = 16, MODIFIED = 18 };

#define NAME(literal)                                                                              \
    { literal, sizeof(literal) - 1 }

static const struct slice NAMES[GEONAMES_COLUMNS] = {
    NAME("geonameid"),       NAME("name"),     NAME("ascii_name"),
    NAME("alternate_names"), NAME("latitude"), NAME("longitude"),
    NAME("feature_class"),   NAME("kind"),     NAME("country"),
    NAME("other_countries"), NAME("admin1"),   NAME("admin2"),
    NAME("admin3"),          NAME("admin4"),   NAME("population"),
    NAME("elevation"),       NAME("dem"),      NAME("timezone"),
    NAME("modified"),
};

struct table_row geonames_header(void) {
    return (struct table_row){.cells = NAMES, .count = GEONAMES_COLUMNS};
}

bool geonames_is_dump(struct slice text) {
    struct slice rest = slice_head(text, line_size(text));
    struct slice cells[GEONAMES_COLUMNS];
    for (size_t at = 0; at < GEONAMES_COLUMNS; at++) {
        cells[at] = slice_cut(&rest, '\t');
    }
    uint64_t id;
    double degrees;
    return rest.size == 0 && number_parse_unsigned(cells[ID], &id) &&
           number_parse(cells[LAT], &degrees) && number_parse(cells[LON], &degrees) &&
           cells[FEATURE_CLASS].size <= 1 && cells[MODIFIED].size == strlen("2000-01-31");
}

bool geonames_is_number(size_t column) {
    return column >= POPULATION && column <= DEM;
}
