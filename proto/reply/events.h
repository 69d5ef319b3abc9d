/* Writes events, and the members of fences, in any format. In CSV the properties are one cell of
 * JSON, so that the columns never change. */
#pragma once

#include "index/fences/membership.h"
#include "index/source.h"
#include "proto/reply/list.h"
#include "proto/reply/selection.h"

/* Set the first member, and zero the rest. */
struct events_writer {
    enum format format;
    bool is_server_sent; /* with FORMAT_NDJSON */
    uint64_t count;
    struct buffer fields;
    struct selection selection;
};

void events_writer_free(struct events_writer *writer);

/* Keeps only these properties: a compact JSON array of names, or empty for all. */
void events_writer_select(struct events_writer *writer, struct slice fields);

/* A list is its start, its items, and its end. `last` is the seq to go on after. */
void events_writer_start(const struct events_writer *writer, struct buffer *out);
void events_writer_add(struct events_writer *writer, struct buffer *out, const struct event *event);
void events_writer_end(const struct events_writer *writer, struct buffer *out, uint64_t last);

/* For a stream that has nothing to say. A client of server-sent events learns its place from it. */
void events_writer_keep_alive(const struct events_writer *writer, struct buffer *out,
                              uint64_t last);
/* The last piece of a stream that cannot go on. */
void events_writer_fail(const struct events_writer *writer, struct buffer *out,
                        const struct error *error);

/* Likewise for members. `next` is a cursor, or empty. */
void members_writer_start(const struct events_writer *writer, struct buffer *out);
void members_writer_add(struct events_writer *writer, struct buffer *out,
                        const struct membership *membership, const struct row *point);
void members_writer_end(const struct events_writer *writer, struct buffer *out, uint64_t seq,
                        struct slice next);
