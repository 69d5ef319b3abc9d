/* Writes points in any format. Stored properties are copied into the reply as they are. */
#pragma once

#include "proto/reply/csv_table.h"
#include "proto/reply/list.h"
#include "proto/reply/selection.h"

/* Set the first four members, and zero the rest. */
struct points_writer {
    enum format format;
    bool has_distance;
    bool has_along;
    struct slice fields; /* the properties to keep: a compact JSON array of names; empty for all */

    uint64_t written_count;
    struct csv_table table;
    struct selection selection;
};

void points_writer_free(struct points_writer *writer);

/* About what it costs to preview the row, or to add it, in the units of `struct budget`. */
static inline uint64_t points_writer_work(const struct points_writer *writer,
                                          const struct row *row) {
    enum { ROW_WORK = 8, COPIED_BYTES_PER_WORK = 64, PARSED_BYTES_PER_WORK = 4 };
    bool parses = writer->format == FORMAT_CSV || writer->fields.size > 2;
    return ROW_WORK + writer->table.column_count / 2 +
           row->properties.size / (parses ? PARSED_BYTES_PER_WORK : COPIED_BYTES_PER_WORK);
}

/* CSV needs its columns before its first row: show it every row beforehand. */
bool points_writer_preview(struct points_writer *writer, const struct row *row,
                           struct error *error);

/* In place of the preview, where the rows are not at hand: show it each key that they may have. If
 * some are unknown, `fields` must be given, and the second adds the keys that those begin with. */
bool points_writer_preview_key(struct points_writer *writer, struct slice escaped_key,
                               struct error *error);
bool points_writer_preview_fields(struct points_writer *writer, struct error *error);

/* A list is its start, its points, and list_append_end. */
void points_writer_start(struct points_writer *writer, struct buffer *out);

/* Fails, and appends nothing, if CSV has no column for a value: the row was not previewed. Of
 * `place` it writes what the writer has. */
bool points_writer_add(struct points_writer *writer, struct buffer *out, const struct row *row,
                       struct line_place place, struct error *error);

/* One point on its own, in place of a list. */
bool points_writer_single(struct points_writer *writer, struct buffer *out, const struct row *row,
                          struct error *error);

/* Opens the JSON object of a point, and writes its id and its position. */
void points_append_head(struct buffer *out, enum format format, struct slice id,
                        struct point point);
