#include "proto/reply/cells.h"

#include <inttypes.h>
#include <stdio.h>

#include "proto/number.h"

void cells_append_count(struct buffer *out, enum format format, uint64_t count,
                        struct reply_extras extras) {
    buffer_append_text(out, format == FORMAT_CSV ? "count\n" : "{\"count\":");
    buffer_append_unsigned(out, count);
    if (format_is_json(format)) {
        list_append_extras(out, extras);
    }
    buffer_append_text(out, format == FORMAT_CSV ? "\n" : "}");
    list_append_after_item(out, format);
}

static void append_id(struct buffer *out, struct grid grid, uint64_t key) {
    if (grid.projection == PROJECTION_Z) {
        buffer_append_unsigned(out, key);
        return;
    }
    uint64_t size = UINT64_C(1) << grid.tier;
    int width = snprintf(NULL, 0, "%" PRIu64, size);
    buffer_printf(out, "\"%" PRIu64 ".%0*" PRIu64 "\"", key % size, width, key / size);
}

static void append_outline(struct buffer *out, struct box box) {
    const struct point corners[] = {
        {box.south, box.west}, {box.south, box.east}, {box.north, box.east}, {box.north, box.west}};
    buffer_append_text(out, "{\"type\":\"Polygon\",\"coordinates\":[[");
    for (size_t at = 0; at <= 4; at++) {
        buffer_append_text(out, at > 0 ? ",[" : "[");
        number_append_degrees(out, corners[at % 4].lon);
        buffer_append_byte(out, ',');
        number_append_degrees(out, corners[at % 4].lat);
        buffer_append_byte(out, ']');
    }
    buffer_append_text(out, "]]}");
}

/* What stands before the id, the count and the box, and after them. */
struct cell_template {
    const char *parts[4];
};

static const struct cell_template JSON_TEMPLATE = {
    {"{\"id\":", ",\"count\":", ",\"bbox\":[", "]}"}};
static const struct cell_template CSV_TEMPLATE = {{"", ",", ",", "\n"}};
static const struct cell_template FEATURE_TEMPLATE = {
    {"{\"type\":\"Feature\",\"id\":", ",\"properties\":{\"count\":", "},\"bbox\":[",
     "],\"geometry\":"}};

static void append_cell(struct buffer *out, enum format format, struct grid grid,
                        struct cell_count cell) {
    const struct cell_template *form = format == FORMAT_CSV       ? &CSV_TEMPLATE
                                       : format == FORMAT_GEOJSON ? &FEATURE_TEMPLATE
                                                                  : &JSON_TEMPLATE;
    struct box box = grid_box(grid, cell.key);
    buffer_append_text(out, form->parts[0]);
    append_id(out, grid, cell.key);
    buffer_append_text(out, form->parts[1]);
    buffer_append_unsigned(out, cell.count);
    buffer_append_text(out, form->parts[2]);
    list_append_box(out, box);
    buffer_append_text(out, form->parts[3]);
    if (format == FORMAT_GEOJSON) {
        append_outline(out, box);
        buffer_append_byte(out, '}');
    }
}

void cells_append(struct buffer *out, enum format format, struct grid grid,
                  const struct cell_count *cells, size_t count) {
    list_append_start(out, format, "cells");
    buffer_append_text(out, format == FORMAT_CSV ? "id,count,west,south,east,north\n" : "");
    size_t written = 0;
    for (size_t at = 0; at < count; at++) {
        if (cells[at].count > 0) {
            list_append_before_item(out, format, written++ == 0);
            append_cell(out, format, grid, cells[at]);
            list_append_after_item(out, format);
        }
    }
}
