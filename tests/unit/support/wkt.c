#include "tests/unit/support/wkt.h"

#include "proto/number.h"
#include "tests/unit/suite.h"

void wkt_add_position(struct buffer *wkt, int64_t lon, int64_t lat) {
    buffer_append_text(wkt, wkt->data[wkt->size - 1] == '(' ? "" : ",");
    number_append_degrees(wkt, lon);
    buffer_append_byte(wkt, ' ');
    number_append_degrees(wkt, lat);
}

void wkt_to_geometry(struct geometry *geometry, struct slice wkt, enum long_edges long_edges) {
    struct warnings warnings = {0};
    struct error error;
    EXPECT(geometry_read(geometry, wkt, true, long_edges, &warnings, &error), "%s", error.message);
    warnings_free(&warnings);
}
