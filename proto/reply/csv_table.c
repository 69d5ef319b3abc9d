#include "proto/reply/csv_table.h"

#include <assert.h>
#include <jansson.h>

#include "base/json_view.h"
#include "base/memory.h"
#include "base/rfc3339.h"
#include "index/geo/zorder.h"
#include "proto/number.h"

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
    return csv_table_is_fixed_name(name) ||
           (table->has_along && slice_is_caseless(name, "along_m")) ||
           (prefix && slice_is_caseless(slice_head(name, strlen(prefix)), prefix));
}

void csv_table_append_header(struct csv_table *table, struct buffer *out) {
    const char *prefix = table->prefix ? table->prefix : "";
    buffer_printf(out, "%sid,%slat,%slon", prefix, prefix, prefix);
    if (table->has_distance) {
        buffer_printf(out, ",%sdistance_m", prefix);
    }
    if (table->has_along) {
        buffer_printf(out, ",%salong_m", prefix);
    }
    if (table->has_expiry) {
        buffer_printf(out, ",%sexpires_at", prefix);
    }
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
    table->has_distance = headed->has_distance;
    table->has_along = headed->has_along;
    table->has_expiry = headed->has_expiry;
    table->columns = headed->columns;
    table->borrows_columns = true;
    table->column_count = headed->column_count;
    table->cells = memory_new(table->column_count, sizeof *table->cells);
}

void csv_table_append_empty_row(const struct csv_table *table, struct buffer *out) {
    size_t commas =
        table->column_count + 2 + table->has_distance + table->has_along + table->has_expiry;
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
                "the CSV header has no column for \"%.*s\", which point \"%.*s\" got during the "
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

bool csv_table_append_row(struct csv_table *table, struct buffer *out, const struct row *row,
                          struct line_place place, struct error *error) {
    assert(table->cells);
    if (row->expires_at_ms != 0 && !table->has_expiry) {
        return fail_without_column(SLICE("expires_at"), row, error);
    }
    if (!fill_cells(table, row, error)) {
        return false;
    }
    struct point point = z_to_point(row->z);
    csv_append_text_cell(out, row->id);
    buffer_append_byte(out, ',');
    number_append_degrees(out, point.lat);
    buffer_append_byte(out, ',');
    number_append_degrees(out, point.lon);
    if (table->has_distance) {
        buffer_append_byte(out, ',');
        number_append_metres(out, place.distance_m);
    }
    if (table->has_along) {
        buffer_append_byte(out, ',');
        number_append_metres(out, place.along_m);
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
