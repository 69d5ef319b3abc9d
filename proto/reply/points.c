#include "proto/reply/points.h"

#include "base/json_view.h"
#include "base/rfc3339.h"
#include "index/geo/zorder.h"
#include "proto/number.h"

void points_writer_free(struct points_writer *writer) {
    csv_table_free(&writer->table);
    selection_free(&writer->selection);
}

/* NULL if all properties are wanted. */
static struct selection *selection_in(struct points_writer *writer) {
    if (writer->fields.size == 0) {
        return NULL;
    }
    if (!writer->selection.names) {
        selection_init(&writer->selection, writer->fields);
    }
    return &writer->selection;
}

/* The row with only the wanted properties, which last until the next call. */
static inline struct row selection_of(struct points_writer *writer, struct row row) {
    if (writer->fields.size > 0) {
        row.properties = selection_apply(selection_in(writer), row.properties);
    }
    return row;
}

/* Named fields get a column each, in their order, so that every page has the same columns. */
static bool add_named_columns(struct points_writer *writer, struct error *error) {
    struct slice quoted;
    for (struct json_items names = json_view_items(writer->fields);
         json_view_next_element(&names, &quoted);) {
        struct slice name = json_view_inside(quoted);
        if (!slice_contains(name, SLICE(".")) && !csv_table_is_fixed_name(name) &&
            !csv_table_add_column(&writer->table, name, error)) {
            return false;
        }
    }
    return true;
}

bool points_writer_preview_key(struct points_writer *writer, struct slice escaped_key,
                               struct error *error) {
    const struct selection *selection = selection_in(writer);
    if (!writer->table.columns && !add_named_columns(writer, error)) {
        return false;
    }
    if (selection && !selection_may_keep(selection, escaped_key)) {
        return true;
    }
    return csv_table_add_column(&writer->table, escaped_key, error);
}

bool points_writer_preview_fields(struct points_writer *writer, struct error *error) {
    struct slice quoted;
    for (struct json_items names = json_view_items(writer->fields);
         json_view_next_element(&names, &quoted);) {
        struct slice name = json_view_inside(quoted);
        if (!points_writer_preview_key(writer, slice_cut(&name, '.'), error)) {
            return false;
        }
    }
    return true;
}

bool points_writer_preview(struct points_writer *writer, const struct row *row,
                           struct error *error) {
    if (writer->format != FORMAT_CSV) {
        return true;
    }
    struct row selection = selection_of(writer, *row);
    if (!writer->table.columns && !add_named_columns(writer, error)) {
        return false;
    }
    return csv_table_add_columns_of(&writer->table, &selection, error);
}

void points_writer_start(struct points_writer *writer, struct buffer *out) {
    list_append_start(out, writer->format, "results");
    if (writer->format == FORMAT_CSV) {
        struct error ignored; /* there are fewer names than columns, or a preview has said so */
        add_named_columns(writer, &ignored);
        writer->table.layout = writer->layout;
        csv_table_append_header(&writer->table, out);
    }
}

/* With a literal, this compiles to a store or two. */
static inline char *put(char *text, struct slice literal) {
    return mempcpy(text, literal.data, literal.size);
}

void points_append_head(struct buffer *out, enum format format, struct slice id,
                        struct point point) {
    enum { MOST_BYTES = 64 + 2 * NUMBER_ROOM_BYTES };
    if (format == FORMAT_GEOJSON) {
        buffer_append(out, SLICE("{\"type\":\"Feature\",\"id\":\""));
    } else {
        buffer_append(out, SLICE("{\"id\":\""));
    }
    json_view_escape(out, id);
    char *text = buffer_reserve(out, MOST_BYTES);
    if (format == FORMAT_GEOJSON) {
        text = put(text, SLICE("\",\"geometry\":{\"type\":\"Point\",\"coordinates\":["));
        text = put(number_write_degrees(text, point.lon), SLICE(","));
        text = put(number_write_degrees(text, point.lat), SLICE("]}"));
    } else {
        text = number_write_degrees(put(text, SLICE("\",\"lat\":")), point.lat);
        text = number_write_degrees(put(text, SLICE(",\"lon\":")), point.lon);
    }
    buffer_end_at(out, text);
}

static void append_placement(struct buffer *out, struct row_layout layout,
                             struct placement placement) {
    char *text = put(buffer_reserve(out, 16 + NUMBER_ROOM_BYTES), SLICE(",\"distance_m\":"));
    buffer_end_at(out, number_write_metres(text, placement.distance_m));
    if (layout.holds_shapes) {
        shapes_append_closest(out, placement.closest);
    }
    if (layout.has_along) {
        buffer_append(out, SLICE(",\"along_m\":"));
        number_append_metres(out, placement.along_m);
    }
}

static void append_object(const struct points_writer *writer, struct buffer *out,
                          const struct row *row, struct placement placement) {
    bool is_feature = writer->format == FORMAT_GEOJSON;
    if (writer->layout.holds_shapes) {
        shapes_append_head(out, writer->format, row->id, row->shape, writer->layout.has_geometry);
    } else {
        points_append_head(out, writer->format, row->id, z_to_point(row->z));
    }
    if (writer->layout.has_distance) {
        append_placement(out, writer->layout, placement);
    }
    if (row->expires_at_ms != 0) {
        buffer_append(out, SLICE(",\"expires_at\":\""));
        rfc3339_append(out, row->expires_at_ms);
        buffer_append_byte(out, '"');
    }
    if (row->properties.size > 0 || is_feature) { /* GeoJSON requires the member */
        buffer_append(out, SLICE(",\"properties\":"));
        buffer_append(out, row->properties.size > 0 ? row->properties : SLICE("{}"));
    }
    buffer_append_byte(out, '}');
}

bool points_writer_add(struct points_writer *writer, struct buffer *out, const struct row *row,
                       struct placement placement, struct error *error) {
    struct row selection = selection_of(writer, *row);
    bool is_first = writer->written_count++ == 0;
    if (writer->format == FORMAT_CSV) {
        if (writer->fields.size > 0 && !writer->table.has_expiry) {
            selection.expires_at_ms = 0; /* it came after the header, and was not asked for */
        }
        return csv_table_append_row(&writer->table, out, &selection, placement, error);
    }
    list_append_before_item(out, writer->format, is_first);
    append_object(writer, out, &selection, placement);
    list_append_after_item(out, writer->format);
    return true;
}

bool points_writer_single(struct points_writer *writer, struct buffer *out, const struct row *row,
                          struct error *error) {
    if (!points_writer_preview(writer, row, error)) {
        return false;
    }
    if (writer->format == FORMAT_CSV) {
        points_writer_start(writer, out);
    }
    return points_writer_add(writer, out, row, (struct placement){0}, error);
}
