#include "proto/reply/answers.h"

#include "index/geo/zorder.h"
#include "proto/reply/groups.h"

#define MATCH_PREFIX "match_"

struct answers_writer answers_writer_of(enum format format, enum answer_form form,
                                        struct slice fields) {
    return (struct answers_writer){
        .format = format,
        .form = form,
        .centre_table.taken_prefix = form == ANSWER_MATCHES ? MATCH_PREFIX : NULL,
        .centre_table.taken_names = {form != ANSWER_MATCHES ? "count" : NULL,
                                     form == ANSWER_GROUPS ? "value" : NULL},
        .matches = {.format = format == FORMAT_CSV ? FORMAT_CSV : FORMAT_JSON,
                    .has_distance = true,
                    .fields = fields,
                    .table.prefix = MATCH_PREFIX},
    };
}

void answers_writer_free(struct answers_writer *writer) {
    csv_table_free(&writer->centre_table);
    points_writer_free(&writer->matches);
    buffer_free(&writer->centre_cells);
}

static struct row row_of(const struct record *centre) {
    return (struct row){z_of_point(centre->point), centre->id, centre->expires_at_ms,
                        centre->properties};
}

bool answers_writer_preview_centre(struct answers_writer *writer, const struct record *centre,
                                   struct error *error) {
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
        points_writer_start(&writer->matches, out);
    }
}

void answers_writer_share_columns(struct answers_writer *writer,
                                  const struct answers_writer *started) {
    csv_table_share_columns(&writer->centre_table, &started->centre_table);
    csv_table_share_columns(&writer->matches.table, &started->matches.table);
}

static void begin_object(const struct answers_writer *writer, struct buffer *out,
                         const struct record *centre) {
    points_append_head(out, writer->format, centre->id, centre->point);
    if (writer->format == FORMAT_GEOJSON) {
        buffer_append(out, SLICE(",\"properties\":{"));
    } else {
        buffer_append_byte(out, ',');
    }
    if (writer->form == ANSWER_MATCHES) {
        buffer_append(out, SLICE("\"results\":["));
    }
}

bool answers_writer_begin(struct answers_writer *writer, struct buffer *out,
                          const struct record *centre, bool is_first, struct error *error) {
    writer->matches.written_count = 0;
    writer->has_items = false;
    if (writer->format != FORMAT_CSV) {
        list_append_before_item(out, writer->format, is_first);
        begin_object(writer, out, centre);
        return true;
    }
    struct row row = row_of(centre);
    writer->centre_cells.size = 0;
    if (!csv_table_append_row(&writer->centre_table, &writer->centre_cells, &row, 0, error)) {
        return false;
    }
    continue_line(&writer->centre_cells);
    return true;
}

void answers_writer_add_count(struct answers_writer *writer, struct buffer *out, uint64_t count) {
    if (writer->format != FORMAT_CSV) {
        buffer_append(out, SLICE("\"count\":"));
        buffer_append_unsigned(out, count);
        buffer_append_text(out, writer->form == ANSWER_GROUPS ? ",\"groups\":[" : "");
    } else if (writer->form == ANSWER_COUNT) {
        buffer_append(out, buffer_slice(&writer->centre_cells));
        buffer_append_unsigned(out, count);
        buffer_append_byte(out, '\n');
    }
}

void answers_writer_add_group(struct answers_writer *writer, struct buffer *out,
                              const struct group *group, struct value_reader *reader) {
    buffer_append(out, buffer_slice(&writer->centre_cells));
    groups_append_item(out, writer->matches.format, group, reader, !writer->has_items);
    writer->has_items = true;
}

bool answers_writer_add_match(struct answers_writer *writer, struct buffer *out,
                              const struct row *row, double distance_m, struct error *error) {
    if (writer->format == FORMAT_CSV) {
        buffer_append(out, buffer_slice(&writer->centre_cells));
    }
    writer->has_items = true;
    return points_writer_add(&writer->matches, out, row, distance_m, error);
}

/* A centre without items keeps its place in a table. */
static void end_rows(const struct answers_writer *writer, struct buffer *out) {
    if (writer->has_items || writer->form == ANSWER_COUNT) {
        return;
    }
    buffer_append(out, buffer_slice(&writer->centre_cells));
    if (writer->form == ANSWER_GROUPS) {
        buffer_append(out, SLICE(",0\n"));
    } else {
        csv_table_append_empty_row(&writer->matches.table, out);
    }
}

void answers_writer_end(const struct answers_writer *writer, struct buffer *out,
                        bool is_truncated) {
    if (writer->format == FORMAT_CSV) {
        end_rows(writer, out);
        return;
    }
    if (writer->form != ANSWER_COUNT) {
        buffer_append_byte(out, ']');
    }
    if (is_truncated) {
        buffer_append(out, SLICE(",\"truncated\":true"));
    }
    if (writer->format == FORMAT_GEOJSON) {
        buffer_append_byte(out, '}');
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
