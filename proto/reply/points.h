/* Writes points in any format. Stored properties are copied into the reply as they are. */
#pragma once

#include "proto/reply/csv_table.h"
#include "proto/reply/list.h"

/* Set the first three members, and zero the rest. */
struct points_writer {
    enum format format;
    bool has_distance;
    struct slice fields; /* the properties to keep: a compact JSON array of names; empty for all */

    uint64_t written_count;
    struct csv_table table;
    struct buffer path;
    struct buffer selected;
};

void points_writer_free(struct points_writer *writer);

/* CSV needs its columns before its first row: show it every row beforehand. */
bool points_writer_preview(struct points_writer *writer, const struct row *row,
                           struct error *error);

/* A list is its start, its points, and list_append_end. */
void points_writer_start(struct points_writer *writer, struct buffer *out);
void points_writer_add(struct points_writer *writer, struct buffer *out, const struct row *row,
                       double distance_m);

/* One point on its own, in place of a list. */
bool points_writer_only(struct points_writer *writer, struct buffer *out, const struct row *row,
                        struct error *error);
