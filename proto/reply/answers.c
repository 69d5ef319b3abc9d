#include "proto/reply/answers.h"

#include "index/geo/zorder.h"
#include "proto/reply/groups.h"

#define MATCH_PREFIX "match_"

struct answers_writer answers_writer_of(enum format format, enum answer_form form,
                                        bool may_truncate, struct slice fields) {
    return (struct answers_writer){
        .format = format,
        .form = form,
        .has_truncated_column = may_truncate && format == FORMAT_CSV,
        .centre_table.is_bare = true,
        .centre_table.taken_prefix = form == ANSWER_MATCHES ? MATCH_PREFIX : NULL,
        .centre_table.taken_names = {form != ANSWER_MATCHES ? "count" : NULL,
                                     form == ANSWER_GROUPS ? "value" : NULL,
                                     may_truncate ? "truncated" : NULL},
        .matches = {.format = format == FORMAT_CSV ? FORMAT_CSV : FORMAT_JSON,
                    .fields = fields,
                    .table.prefix = MATCH_PREFIX},
    };
}

void answers_writer_free(struct answers_writer *writer) {
    csv_table_free(&writer->centre_table);
    points_writer_free(&writer->matches);
    buffer_free(&writer->centre_cells);
}

static struct row row_of(const struct centre *centre) {
    return (struct row){z_of_point(centre->point), centre->id, .properties = centre->properties};
}

bool answers_writer_preview_centre(struct answers_writer *writer, const struct centre *centre,
                                   struct error *error) {
    if (writer->format != FORMAT_CSV) {
        return true;
    }
    struct row row = row_of(centre);
    if (!csv_table_add_columns_of(&writer->centre_table, &row, error)) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the centres have more than %d properties, too many for CSV; use another "
                    "format",
                    CSV_MAX_PROPERTY_COLUMNS);
    }
    return true;
}

/* Turns the line's end into a comma, so that more cells can follow. */
static void continue_line(struct buffer *out) {
    out->data[out->size - 1] = ',';
}

/* Call after each item. */
static void add_truncated_cell(const struct answers_writer *writer, struct buffer *out) {
    if (writer->has_truncated_column) {
        continue_line(out);
        buffer_append(out, writer->is_truncated ? SLICE("true\n") : SLICE("false\n"));
    }
}

void answers_writer_start(struct answers_writer *writer, struct buffer *out) {
    list_append_start(out, writer->format, "results");
    if (writer->format != FORMAT_CSV) {
        return;
    }
    csv_table_append_header(&writer->centre_table, out);
    continue_line(out);
    if (writer->form == ANSWER_COUNT) {
        buffer_append(out, SLICE("count\n"));
    } else if (writer->form == ANSWER_GROUPS) {
        groups_append_start(out, FORMAT_CSV, 0);
    } else {
        struct points_writer *matches = &writer->matches;
        matches->table.has_expiry |= slice_contains(matches->fields, SLICE("\"expires_at\""));
        points_writer_start(matches, out);
    }
    if (writer->has_truncated_column) {
        continue_line(out);
        buffer_append(out, SLICE("truncated\n"));
    }
}

void answers_writer_share_columns(struct answers_writer *writer,
                                  const struct answers_writer *started) {
    csv_table_share_columns(&writer->centre_table, &started->centre_table);
    csv_table_share_columns(&writer->matches.table, &started->matches.table);
}

static void append_unplaced_head(struct buffer *out, enum format format, struct slice id) {
    bool is_feature = format == FORMAT_GEOJSON;
    buffer_append_text(out, is_feature ? "{\"type\":\"Feature\",\"id\":\"" : "{\"id\":\"");
    json_view_escape(out, id);
    buffer_append_text(out, is_feature ? "\",\"geometry\":null" : "\",\"lat\":null,\"lon\":null");
}

static void begin_object(const struct answers_writer *writer, struct buffer *out,
                         const struct centre *centre) {
    if (centre->has_position) {
        points_append_head(out, writer->format, centre->id, centre->point);
    } else {
        append_unplaced_head(out, writer->format, centre->id);
    }
    if (centre->properties.size > 0 || writer->format == FORMAT_GEOJSON) {
        buffer_append(out, SLICE(",\"properties\":"));
        buffer_append(out, centre->properties.size > 0 ? centre->properties : SLICE("{}"));
    }
    buffer_append_byte(out, ',');
    if (writer->form == ANSWER_MATCHES) {
        buffer_append(out, SLICE("\"results\":["));
    }
}

bool answers_writer_begin(struct answers_writer *writer, struct buffer *out,
                          const struct centre *centre, bool is_first, bool is_truncated,
                          struct error *error) {
    writer->matches.written_count = 0;
    writer->has_items = false;
    writer->has_position = centre->has_position;
    writer->is_truncated = is_truncated;
    if (writer->format != FORMAT_CSV) {
        list_append_before_item(out, writer->format, is_first);
        begin_object(writer, out, centre);
        return true;
    }
    struct row row = row_of(centre);
    struct buffer *cells = &writer->centre_cells;
    cells->size = 0;
    bool is_written =
        centre->has_position
            ? csv_table_append_row(&writer->centre_table, cells, &row, (struct placement){0}, error)
            : csv_table_append_unplaced_row(&writer->centre_table, cells, &row, error);
    if (is_written) {
        continue_line(cells);
    }
    return is_written;
}

/* Nothing was counted around a centre without a position, which is not the same as 0. */
static void append_count(const struct answers_writer *writer, struct buffer *out, uint64_t count) {
    if (writer->has_position) {
        buffer_append_unsigned(out, count);
    } else if (writer->format != FORMAT_CSV) {
        buffer_append(out, SLICE("null"));
    }
}

void answers_writer_add_count(struct answers_writer *writer, struct buffer *out, uint64_t count) {
    if (writer->format != FORMAT_CSV) {
        buffer_append(out, SLICE("\"count\":"));
        append_count(writer, out, count);
        buffer_append_text(out, writer->form == ANSWER_GROUPS ? ",\"groups\":[" : "");
    } else if (writer->form == ANSWER_COUNT) {
        buffer_append(out, buffer_slice(&writer->centre_cells));
        append_count(writer, out, count);
        buffer_append_byte(out, '\n');
    }
}

void answers_writer_add_group(struct answers_writer *writer, struct buffer *out,
                              const struct group *group, struct value_reader *reader) {
    buffer_append(out, buffer_slice(&writer->centre_cells));
    groups_append_item(out, writer->matches.format, group, reader, !writer->has_items);
    add_truncated_cell(writer, out);
    writer->has_items = true;
}

bool answers_writer_add_match(struct answers_writer *writer, struct buffer *out,
                              const struct row *row, struct placement placement,
                              struct error *error) {
    if (writer->format == FORMAT_CSV) {
        buffer_append(out, buffer_slice(&writer->centre_cells));
    }
    writer->has_items = true;
    if (!points_writer_add(&writer->matches, out, row, placement, error)) {
        return false;
    }
    add_truncated_cell(writer, out);
    return true;
}

/* A centre without items keeps its place in a table. */
static void end_rows(const struct answers_writer *writer, struct buffer *out) {
    if (writer->has_items || writer->form == ANSWER_COUNT) {
        return;
    }
    buffer_append(out, buffer_slice(&writer->centre_cells));
    if (writer->form == ANSWER_GROUPS) {
        buffer_append_text(out, writer->has_position ? ",0\n" : ",\n");
    } else {
        csv_table_append_empty_row(&writer->matches.table, out);
    }
    add_truncated_cell(writer, out);
}

void answers_writer_end(const struct answers_writer *writer, struct buffer *out) {
    if (writer->format == FORMAT_CSV) {
        end_rows(writer, out);
        return;
    }
    if (writer->form != ANSWER_COUNT) {
        buffer_append_byte(out, ']');
    }
    if (writer->is_truncated) {
        buffer_append(out, SLICE(",\"truncated\":true"));
    }
    buffer_append_byte(out, '}');
    list_append_after_item(out, writer->format);
}

void answers_writer_finish(const struct answers_writer *writer, struct buffer *out,
                           const struct warnings *warnings) {
    if (format_is_json(writer->format)) {
        buffer_append_byte(out, ']');
        warnings_append_member(out, warnings);
        buffer_append_byte(out, '}');
    }
}
