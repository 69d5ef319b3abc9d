#include "proto/reply/csv_table.h"

#include <assert.h>
#include <jansson.h>

#include "base/json_view.h"
#include "base/memory.h"
#include "base/rfc3339.h"
#include "index/geo/zorder.h"
#include "proto/geometry/reader.h"
#include "proto/geometry/writer.h"
#include "proto/number.h"
#include "proto/reply/list.h"

void csv_table_free(struct csv_table *table) {
    if (!table->borrows_columns) {
        json_decref(table->columns);
    }
    free(table->cells);
    buffer_free(&table->text);
    *table = (struct csv_table){0};
}

bool csv_table_add_column(struct csv_table *table, struct slice escaped_key, struct error *error) {
    assert(!table->cells); /* the header has been written */
    if (!table->columns) {
        table->columns = json_object();
    }
    const char *key = slice_text(escaped_key);
    if (json_object_getn(table->columns, key, escaped_key.size)) {
        return true;
    }
    if (table->column_count == CSV_MAX_PROPERTY_COLUMNS) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "CSV would need more than %d columns; name some with fields, or use another "
                    "format",
                    CSV_MAX_PROPERTY_COLUMNS);
    }
    json_object_setn_new_nocheck(table->columns, key, escaped_key.size,
                                 json_integer((json_int_t)table->column_count));
    table->column_count++;
    return true;
}

bool csv_table_add_columns_of(struct csv_table *table, const struct row *row, struct error *error) {
    struct shape shape;
    if (shape_view(row->shape, &shape)) {
        table->has_radius |= shape.radius_m > 0;
        table->has_long_edges |= shape_long_edges(&shape) != LONG_EDGES_DEFAULT;
    }
    table->has_expiry |= row->expires_at_ms != 0;
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(row->properties);
         json_view_next_member(&items, &key, &value);) {
        if (!csv_table_add_column(table, key, error)) {
            return false;
        }
    }
    return true;
}

static bool starts_formula(char byte) {
    return byte == '=' || byte == '+' || byte == '-' || byte == '@';
}

static bool could_be_formula(struct slice text) {
    struct slice trimmed = slice_trim(text);
    double number;
    if (text.size > 0 && text.data[0] == '-' && number_parse(text, &number)) {
        return false;
    }
    return (text.size > 0 && (text.data[0] == '\t' || text.data[0] == '\r')) ||
           (trimmed.size > 0 && starts_formula(trimmed.data[0]));
}

/* Other separators are quoted too: where a spreadsheet splits at one, a formula could follow. */
static bool needs_quotes(struct slice text) {
    for (size_t at = 0; at < text.size; at++) {
        char byte = text.data[at];
        if (byte == ',' || byte == '"' || byte == '\n' || byte == '\r' || byte == ';' ||
            byte == '\t') {
            return true;
        }
    }
    return text.size == 0 || slice_trim(text).size != text.size;
}

void csv_append_text_cell(struct buffer *out, struct slice text) {
    bool is_quoted = needs_quotes(text);
    char *end = buffer_reserve(out, (is_quoted ? 2 : 1) * text.size + 3);
    if (is_quoted) {
        *end++ = '"';
    }
    if (could_be_formula(text)) {
        *end++ = '\'';
    }
    for (size_t at = 0; at < text.size; at++) {
        if (text.data[at] == '"') {
            *end++ = '"';
        }
        *end++ = text.data[at];
    }
    if (is_quoted) {
        *end++ = '"';
    }
    buffer_end_at(out, end);
}

bool csv_table_is_fixed_name(struct slice name) {
    static const char *const FIXED[] = {"id", "lat", "lon", "distance_m", "expires_at"};
    for (size_t at = 0; at < COUNT_OF(FIXED); at++) {
        if (slice_is_caseless(name, FIXED[at])) {
            return true;
        }
    }
    return false;
}

/* The columns before those of the properties. */
struct leading_columns {
    const char *names[10];
    size_t count;
};

static struct leading_columns leading_columns_of(const struct csv_table *table) {
    struct row_layout layout = table->layout;
    bool has_bbox = layout.holds_shapes && !layout.has_geometry;
    bool has_closest = layout.holds_shapes && layout.has_distance;
    const struct {
        const char *name;
        bool is_there;
    } all[] = {{"id", true},
               {"lat", !layout.holds_shapes},
               {"lon", !layout.holds_shapes},
               {"west", has_bbox},
               {"south", has_bbox},
               {"east", has_bbox},
               {"north", has_bbox},
               {"geometry", layout.has_geometry},
               {"radius", layout.has_geometry && table->has_radius},
               {"long_edges", layout.has_geometry && table->has_long_edges},
               {"distance_m", layout.has_distance},
               {"closest_lat", has_closest},
               {"closest_lon", has_closest},
               {"along_m", layout.has_along},
               {"expires_at", table->has_expiry}};
    struct leading_columns columns = {0};
    for (size_t at = 0; at < COUNT_OF(all); at++) {
        columns.names[columns.count] = all[at].name;
        columns.count += all[at].is_there;
    }
    return columns;
}

/* An import would take these for the shape's own, even where the table has no such column. */
static bool is_name_of_geometry(struct slice name) {
    return slice_is_caseless(name, "radius") || slice_is_caseless(name, "long_edges");
}

static bool is_leading(const struct csv_table *table, struct slice name) {
    struct leading_columns columns = leading_columns_of(table);
    for (size_t at = 0; at < columns.count; at++) {
        if (slice_is_caseless(name, columns.names[at])) {
            return true;
        }
    }
    return table->layout.has_geometry && is_name_of_geometry(name);
}

static bool is_taken(const struct csv_table *table, struct slice name) {
    for (size_t at = 0; at < COUNT_OF(table->taken_names); at++) {
        if (table->taken_names[at] && slice_is_caseless(name, table->taken_names[at])) {
            return true;
        }
    }
    if (table->is_bare &&
        (slice_is_caseless(name, "distance_m") || slice_is_caseless(name, "expires_at"))) {
        return false;
    }
    const char *prefix = table->taken_prefix;
    return csv_table_is_fixed_name(name) || is_leading(table, name) ||
           (prefix && slice_is_caseless(slice_head(name, strlen(prefix)), prefix));
}

void csv_table_append_header(struct csv_table *table, struct buffer *out) {
    const char *prefix = table->prefix ? table->prefix : "";
    struct leading_columns leading = leading_columns_of(table);
    for (size_t at = 0; at < leading.count; at++) {
        buffer_printf(out, "%s%s%s", at > 0 ? "," : "", prefix, leading.names[at]);
    }
    table->leading_count = leading.count;
    for (void *column = json_object_iter(table->columns); column;
         column = json_object_iter_next(table->columns, column)) {
        struct slice key = {json_object_iter_key(column), json_object_iter_key_len(column)};
        buffer_set(&table->text, slice_of(prefix));
        buffer_append_text(&table->text, is_taken(table, key) ? "properties." : "");
        json_view_unescape(&table->text, key);
        buffer_append_byte(out, ',');
        csv_append_text_cell(out, buffer_slice(&table->text));
    }
    buffer_append_byte(out, '\n');
    table->cells = memory_new(table->column_count, sizeof *table->cells);
}

void csv_table_share_columns(struct csv_table *table, const struct csv_table *headed) {
    assert(!table->columns && !table->cells);
    table->layout = headed->layout;
    table->leading_count = headed->leading_count;
    table->has_expiry = headed->has_expiry;
    table->columns = headed->columns;
    table->borrows_columns = true;
    table->column_count = headed->column_count;
    table->cells = memory_new(table->column_count, sizeof *table->cells);
}

void csv_table_append_empty_row(const struct csv_table *table, struct buffer *out) {
    size_t commas = table->leading_count + table->column_count - 1;
    memset(buffer_reserve(out, commas), ',', commas);
    out->size += commas;
    buffer_append_byte(out, '\n');
}

static void append_value_cell(struct csv_table *table, struct buffer *out, struct slice value) {
    if (json_view_is_string(value)) {
        table->text.size = 0;
        json_view_unescape(&table->text, json_view_inside(value));
        csv_append_text_cell(out, buffer_slice(&table->text));
    } else if (json_view_is_object(value) || json_view_is_array(value)) {
        csv_append_text_cell(out, value);
    } else if (!json_view_is_null(value)) {
        buffer_append(out, value);
    }
}

static bool fail_without_column(struct slice name, const struct row *row, struct error *error) {
    return FAIL(error, ERROR_UNAVAILABLE,
                "the CSV header has no column for \"%.*s\", which \"%.*s\" got during the "
                "reply; ask again, name the columns with fields, or use another format",
                SLICE_SHOWN(name), SLICE_SHOWN(row->id));
}

/* Puts each property into the cell of its column. */
static bool fill_cells(struct csv_table *table, const struct row *row, struct error *error) {
    memset(table->cells, 0, table->column_count * sizeof *table->cells);
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(row->properties);
         json_view_next_member(&items, &key, &value);) {
        json_t *column = json_object_getn(table->columns, slice_text(key), key.size);
        if (column) {
            table->cells[json_integer_value(column)] = value;
        } else if (!json_view_is_null(value)) {
            return fail_without_column(key, row, error);
        }
    }
    return true;
}

static inline void end_row(struct csv_table *table, struct buffer *out) {
    for (size_t at = 0; at < table->column_count; at++) {
        buffer_append_byte(out, ',');
        append_value_cell(table, out, table->cells[at]);
    }
    buffer_append_byte(out, '\n');
}

static void append_point_cells(struct buffer *out, struct point point) {
    buffer_append_byte(out, ',');
    number_append_degrees(out, point.lat);
    buffer_append_byte(out, ',');
    number_append_degrees(out, point.lon);
}

static void append_shape_cells(struct csv_table *table, struct buffer *out,
                               const struct shape *shape) {
    buffer_append_byte(out, ',');
    if (!table->layout.has_geometry) {
        list_append_box(out, shape_bbox(shape->bytes));
        return;
    }
    table->text.size = 0;
    wkt_append(&table->text, shape);
    csv_append_text_cell(out, buffer_slice(&table->text));
    buffer_append_text(out, table->has_radius ? "," : "");
    if (shape->radius_m > 0) {
        number_append_metres(out, shape->radius_m);
    }
    buffer_append_text(out, table->has_long_edges ? "," : "");
    if (shape_long_edges(shape) != LONG_EDGES_DEFAULT) {
        buffer_append_text(out, long_edges_name(shape_long_edges(shape)));
    }
}

static void append_placement_cells(struct buffer *out, struct row_layout layout,
                                   struct placement placement) {
    buffer_append_byte(out, ',');
    number_append_metres(out, placement.distance_m);
    if (layout.holds_shapes) {
        append_point_cells(out, placement.closest);
    }
    if (layout.has_along) {
        buffer_append_byte(out, ',');
        number_append_metres(out, placement.along_m);
    }
}

static bool view_shape(const struct csv_table *table, const struct row *row, struct shape *shape,
                       struct error *error) {
    if (!shape_view(row->shape, shape)) {
        return FAIL(error, ERROR_CORRUPT, "the shape \"%.*s\" is damaged", SLICE_SHOWN(row->id));
    }
    bool lacks_radius = shape->radius_m > 0 && !table->has_radius;
    bool lacks_long_edges = shape_long_edges(shape) != LONG_EDGES_DEFAULT && !table->has_long_edges;
    if (table->layout.has_geometry && (lacks_radius || lacks_long_edges)) {
        return fail_without_column(lacks_radius ? SLICE("radius") : SLICE("long_edges"), row,
                                   error);
    }
    return true;
}

bool csv_table_append_row(struct csv_table *table, struct buffer *out, const struct row *row,
                          struct placement placement, struct error *error) {
    assert(table->cells);
    bool is_shape = table->layout.holds_shapes;
    struct shape shape;
    if (row->expires_at_ms != 0 && !table->has_expiry) {
        return fail_without_column(SLICE("expires_at"), row, error);
    }
    if (!fill_cells(table, row, error) || (is_shape && !view_shape(table, row, &shape, error))) {
        return false;
    }
    csv_append_text_cell(out, row->id);
    if (is_shape) {
        append_shape_cells(table, out, &shape);
    } else {
        append_point_cells(out, z_to_point(row->z));
    }
    if (table->layout.has_distance) {
        append_placement_cells(out, table->layout, placement);
    }
    buffer_append_text(out, table->has_expiry ? "," : "");
    if (row->expires_at_ms != 0) {
        rfc3339_append(out, row->expires_at_ms);
    }
    end_row(table, out);
    return true;
}

bool csv_table_append_unplaced_row(struct csv_table *table, struct buffer *out,
                                   const struct row *row, struct error *error) {
    assert(table->cells && table->is_bare);
    if (!fill_cells(table, row, error)) {
        return false;
    }
    csv_append_text_cell(out, row->id);
    buffer_append(out, SLICE(",,"));
    end_row(table, out);
    return true;
}
