#include "proto/import/table/schema.h"

#include <stdlib.h>

#include "base/json_view.h"
#include "base/memory.h"
#include "proto/import/fields.h"
#include "proto/import/position/names.h"
#include "proto/import/table/geonames.h"
#include "proto/number.h"

static bool is_key_taken(const struct schema *schema, struct slice key) {
    for (size_t at = 0; at < schema->count; at++) {
        if (slice_equal(buffer_slice(&schema->fields[at].key), key)) {
            return true;
        }
    }
    return false;
}

/* A CSV export heads a property `properties.NAME` if NAME is one of its own columns. */
static struct slice without_export_prefix(const struct import_job *job, struct slice name) {
    struct slice prefix = SLICE("properties.");
    struct slice rest = slice_after(name, slice_starts_with(name, prefix) ? prefix.size : 0);
    bool is_own =
        word_is_listed(rest, "id lat lon distance_m expires_at ttl") ||
        (job->options->holds_shapes && word_is_listed(rest, "geometry radius long_edges"));
    return is_own ? rest : name;
}

static void add_field(struct schema *schema, const struct import_job *job, size_t column,
                      struct slice name) {
    struct schema_field field = {.column = column};
    bool may_expire = !job->options->holds_centres;
    name = slice_trim(name);
    if (may_expire && (slice_is(name, "expires_at") || slice_is(name, "ttl"))) {
        field.role = slice_is(name, "ttl") ? ROLE_TTL : ROLE_EXPIRES_AT;
    }
    /* Without NULs, since jansson would refuse such a key when an export is read back. */
    for (struct slice rest = without_export_prefix(job, name); rest.size > 0;) {
        json_view_escape(&field.key, slice_cut(&rest, '\0'));
    }
    if (field.key.size == 0) {
        buffer_printf(&field.key, "column_%zu", column + 1);
    }
    while (is_key_taken(schema, buffer_slice(&field.key))) {
        buffer_printf(&field.key, "_%zu", column + 1);
    }
    schema->fields[schema->count++] = field;
}

void schema_open(struct schema *schema, const struct import_job *job,
                 const struct table_layout *layout) {
    const struct key_columns *columns = &layout->columns;
    *schema =
        (struct schema){.fields = memory_new(layout->header.count, sizeof(struct schema_field))};
    for (size_t column = 0; column < layout->header.count; column++) {
        if (column != columns->id && column != columns->axes[AXIS_LAT] &&
            column != columns->axes[AXIS_LON] && column != columns->radius &&
            column != columns->long_edges &&
            !(layout->is_geonames && column == GEONAMES_ALTERNATE_NAMES)) {
            add_field(schema, job, column, layout->header.cells[column]);
        }
    }
    schema->altitude_key = is_key_taken(schema, ALTITUDE_KEY) ? ALTITUDE_SPARE_KEY : ALTITUDE_KEY;
    if (is_key_taken(schema, schema->altitude_key)) {
        schema->altitude_key = (struct slice){0};
    }
}

void schema_free(struct schema *schema) {
    for (size_t at = 0; at < schema->count; at++) {
        buffer_free(&schema->fields[at].key);
    }
    free(schema->fields);
    buffer_free(&schema->properties);
}

static bool read_expiry(const struct import_job *job, enum field_role role, struct slice cell,
                        int64_t *expires_at_ms, struct error *error) {
    return role == ROLE_TTL ? field_read_ttl(cell, job->options->now_ms, expires_at_ms, error)
                            : field_read_expires_at(cell, expires_at_ms, error);
}

static enum comma_usage comma_usage_of(const struct key_columns *columns,
                                       const struct table_row *row) {
    struct slice lat = row_cell(row, columns->axes[AXIS_LAT]);
    if (slice_contains(lat, SLICE("."))) {
        return COMMA_GROUPS;
    }
    bool is_pair = columns->axes[AXIS_LAT] == columns->axes[AXIS_LON];
    return !is_pair && slice_contains(lat, SLICE(",")) ? COMMA_DECIMAL : COMMA_UNKNOWN;
}

void schema_observe(struct schema *schema, const struct import_job *job,
                    const struct table_layout *layout, const struct table_row *row) {
    if (schema->comma_usage == COMMA_UNKNOWN) {
        schema->comma_usage = comma_usage_of(&layout->columns, row);
    }
    for (size_t at = 0; at < schema->count; at++) {
        struct schema_field *field = &schema->fields[at];
        struct slice cell = row_cell(row, field->column);
        if (!layout->is_geonames || geonames_is_number(field->column)) {
            type_observe(&field->evidence, cell);
        }
        int64_t expires_at_ms;
        struct error ignored;
        if (field->role != ROLE_PROPERTY && !type_is_absent(TYPE_NUMBER, cell) &&
            !read_expiry(job, field->role, cell, &expires_at_ms, &ignored)) {
            field->role = ROLE_PROPERTY;
        }
    }
}

/* Only the first column that fits gives the expiry. */
static void decide_role(struct schema_field *field, struct import_job *job, struct slice name,
                        bool *has_expiry) {
    if (*has_expiry || !field->evidence.has_value) {
        field->role = ROLE_PROPERTY;
    }
    if (field->role != ROLE_PROPERTY) {
        *has_expiry = true;
        job_note(job, "expiry from column %zu \"%.*s\"", field->column + 1, SLICE_SHOWN(name));
    } else if (field->evidence.has_value &&
               (slice_is(name, "ttl") || slice_is(name, "expires_at"))) {
        job_note(job, "column %zu \"%.*s\" is a property, not the expiry: %s", field->column + 1,
                 SLICE_SHOWN(name),
                 *has_expiry ? "an earlier column is" : "not all its values fit");
    }
}

void schema_decide(struct schema *schema, struct import_job *job,
                   const struct table_layout *layout) {
    bool has_expiry = false;
    for (size_t at = 0; at < schema->count; at++) {
        struct schema_field *field = &schema->fields[at];
        struct slice key = buffer_slice(&field->key);
        bool is_guess;
        field->type = type_decide(&field->evidence, schema->comma_usage, layout->dialect.separator,
                                  &is_guess);
        if (is_guess) {
            job_warn(job,
                     "in column \"%.*s\", 1%c234 was read as 1234, going by the coordinates' "
                     "decimal mark",
                     SLICE_SHOWN(key), field->type == TYPE_NUMBER ? ',' : '.');
        }
        if (field->type != TYPE_TEXT && field->evidence.has_null_marker) {
            job_note(job, "in column \"%.*s\", cells such as N/A were read as empty",
                     SLICE_SHOWN(key));
        }
        decide_role(field, job, layout->header.cells[field->column], &has_expiry);
    }
}

bool schema_read(struct schema *schema, const struct import_job *job, const struct table_row *row,
                 const struct coordinate_pair *position, struct record_patch *values,
                 struct error *error) {
    struct buffer *out = &schema->properties;
    buffer_set(out, SLICE("{"));
    for (size_t at = 0; at < schema->count; at++) {
        const struct schema_field *field = &schema->fields[at];
        struct slice cell = row_cell(row, field->column);
        if (field->role == ROLE_PROPERTY && !type_is_absent(field->type, cell)) {
            json_view_append_key(out, buffer_slice(&field->key));
            type_append(out, field->type, cell);
        } else if (field->role != ROLE_PROPERTY && !type_is_absent(TYPE_NUMBER, cell) &&
                   !read_expiry(job, field->role, cell, &values->expires_at_ms, error)) {
            return false;
        }
    }
    if (position->has_altitude && schema->altitude_key.size > 0) {
        json_view_append_key(out, schema->altitude_key);
        buffer_printf(out, "%.15g", position->altitude);
    }
    buffer_append_byte(out, '}');
    values->sets_expiry = values->expires_at_ms != 0;
    values->properties = out->size > strlen("{}") ? buffer_slice(out) : (struct slice){0};
    return field_check_properties_size(values->properties, error);
}
