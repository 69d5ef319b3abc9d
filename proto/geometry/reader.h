/* From GeoJSON or WKT to a shape, for queries and uploads alike. */
#pragma once

#include "index/geo/shape_builder.h"
#include "proto/number.h"

/* Set the first four members, and zero the rest. */
struct geometry_reader {
    struct shape_builder *builder; /* just reset */
    bool refuses_thin_rings;       /* those of fewer than three corners */
    /* Optional. It reads every position, in place of plain degrees. */
    bool (*read_vertex)(void *context, struct slice lon, struct slice lat, struct vertex *vertex,
                        struct error *error);
    void *context;

    bool has_thin_ring;
    /* Where it is, for messages. Each counts from 1, and is 0 outside of one. */
    enum geometry_type type;
    size_t polygon_count;
    size_t line_count;
    size_t polygon_number;
    size_t path_number;
    size_t position_number;
};

/* Both leave the builder ready to finish. A failure is ERROR_BAD_PARAMETER or ERROR_TOO_LARGE, and
 * names the ring. GeoJSON is compact, and may be Features; null geometries and foreign members are
 * passed over. */
bool geojson_read(struct geometry_reader *reader, struct slice compact, struct error *error);
bool wkt_read(struct geometry_reader *reader, struct slice text, struct error *error);

/* Whether the text starts as WKT does, with a type and a bracket or EMPTY. */
bool wkt_is_likely(struct slice text);

/* The text "short" or "straight". */
bool long_edges_read(struct slice text, enum long_edges *long_edges, struct error *error);

static inline const char *long_edges_name(enum long_edges long_edges) {
    return long_edges == LONG_EDGES_STRAIGHT ? "straight" : "short";
}

/* As GeoJSON spells it. WKT differs only in case. */
const char *geometry_type_name(enum geometry_type type);

/* 0 if there is none of that name, in any case. */
enum geometry_type geometry_type_by_name(struct slice name);

/* The rest is what the two formats share. */

bool geometry_reader_open(struct geometry_reader *reader, enum geometry_type type,
                          struct error *error);
bool geometry_reader_close(struct geometry_reader *reader, struct error *error);
void geometry_reader_begin_path(struct geometry_reader *reader);
bool geometry_reader_end_path(struct geometry_reader *reader, struct error *error);

/* Count the position first. `extra` is as in outline_next_vertex. */
bool geometry_reader_add_position(struct geometry_reader *reader, struct slice lon,
                                  struct slice lat, struct slice extra, struct error *error);

/* Puts the place before the cause. Returns false. */
bool geometry_reader_fail(const struct geometry_reader *reader, struct error *error);
