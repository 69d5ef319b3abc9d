/* Writes points or shapes in any format. Stored properties are copied into the reply as they are.
 */
#pragma once

#include "index/plan/query.h"
#include "proto/reply/csv_table.h"
#include "proto/reply/list.h"
#include "proto/reply/selection.h"
#include "proto/reply/shapes.h"

/* Set the first three members, and zero the rest. */
struct points_writer {
    enum format format;
    struct row_layout layout;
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
    uint64_t shape_work = writer->layout.has_geometry ? row->shape.size / PARSED_BYTES_PER_WORK : 0;
    return ROW_WORK + shape_work + writer->table.column_count / 2 +
           row->properties.size / (parses ? PARSED_BYTES_PER_WORK : COPIED_BYTES_PER_WORK);
}

/* For a hit that is ranked by its distance from the centre, if the layout has one. */
static inline struct placement placement_from_centre(const struct points_writer *writer,
                                                     const struct hit *hit, struct point centre) {
    if (!writer->layout.has_distance) {
        return (struct placement){0};
    }
    if (!writer->layout.holds_shapes) {
        return (struct placement){.distance_m = sphere_metres(fabs(hit->rank))};
    }
    return shape_placement(hit->row.shape, centre, fabs(hit->rank));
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

/* Fails, and appends nothing, if CSV has no column for a value: the row was not previewed. */
bool points_writer_add(struct points_writer *writer, struct buffer *out, const struct row *row,
                       struct placement placement, struct error *error);

/* One point on its own, in place of a list. */
bool points_writer_single(struct points_writer *writer, struct buffer *out, const struct row *row,
                          struct error *error);

/* Opens the JSON object of a point, and writes its id and its position. */
void points_append_head(struct buffer *out, enum format format, struct slice id,
                        struct point point);
