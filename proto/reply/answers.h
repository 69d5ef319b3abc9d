/* The reply to a batch query: an answer for each centre, which is its matches or their count.
 *
 * In JSON an answer is one object. In CSV it is a row for each match or group, with the centre's
 * columns and then the match's under a prefix. Answers are independent texts, so that they can be
 * written in any order, by a writer on each thread, and be joined afterwards. */
#pragma once

#include "index/plan/field_value.h"
#include "index/point.h"
#include "proto/reply/points.h"

enum answer_form { ANSWER_MATCHES, ANSWER_COUNT, ANSWER_GROUPS };

/* A row of a batch's input. One without a position keeps its place, with an empty answer. */
struct centre {
    struct slice id;
    struct slice properties; /* a compact JSON object, or empty */
    struct point point;
    bool has_position;
};

/* Start with answers_writer_of, and set the layout of `matches`. */
struct answers_writer {
    enum format format;
    enum answer_form form;
    bool has_truncated_column;
    struct csv_table centre_table;
    struct points_writer matches;

    /* Of the current answer. */
    struct buffer centre_cells;
    bool has_position;
    bool is_truncated;
    bool has_items;
};

/* `fields` is as in struct points_writer. `may_truncate` says whether a limit can cut answers
 * short. */
struct answers_writer answers_writer_of(enum format format, enum answer_form form,
                                        bool may_truncate, struct slice fields);
void answers_writer_free(struct answers_writer *writer);

/* CSV needs its columns before the start: show it every centre, and preview the rest in `matches`.
 */
bool answers_writer_preview_centre(struct answers_writer *writer, const struct centre *centre,
                                   struct error *error);

/* What precedes the first answer. It fixes the columns. */
void answers_writer_start(struct answers_writer *writer, struct buffer *out);

/* Lends another writer of the same reply the columns of one that has started. */
void answers_writer_share_columns(struct answers_writer *writer,
                                  const struct answers_writer *started);

/* An answer is its beginning, then what its form has of a count and of items, and its end.
 * `is_truncated` says that the limit leaves items out. */
bool answers_writer_begin(struct answers_writer *writer, struct buffer *out,
                          const struct centre *centre, bool is_first, bool is_truncated,
                          struct error *error);
void answers_writer_add_count(struct answers_writer *writer, struct buffer *out, uint64_t count);
void answers_writer_add_group(struct answers_writer *writer, struct buffer *out,
                              const struct group *group, struct value_reader *reader);
bool answers_writer_add_match(struct answers_writer *writer, struct buffer *out,
                              const struct row *row, struct placement placement,
                              struct error *error);
void answers_writer_end(const struct answers_writer *writer, struct buffer *out);

/* What follows the last answer. */
void answers_writer_finish(const struct answers_writer *writer, struct buffer *out,
                           const struct warnings *warnings);
