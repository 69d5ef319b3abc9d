/* Asks a batch's query for one centre after another, and writes the answers. This is the only part
 * of a batch that knows what the query is. One thread at a time.
 *
 * An answer goes to a spool as one or more fragments, each of which ends between two matches. It
 * can thus be longer than memory, and still be sent and indented piece by piece. */
#pragma once

#include "base/spool.h"
#include "index/plan/nearby_shapes.h"
#include "proto/reply/answers.h"
#include "server/run/thread_context.h"

/* What precedes the text of a fragment. */
struct fragment_head {
    uint32_t size : 30;
    uint32_t is_last : 1; /* of its answer */
    uint32_t has_matches : 1;
};

/* What all answerers of a batch share. It does not change while any is at work. */
struct question {
    const struct search_input *input;
    const char *temp_directory;
    struct disk_share *disk_share;
    int64_t timeout_ms; /* for one centre */
    const atomic_bool *is_cancelled;
};

/* A zeroed struct is ready for answerer_open, and for answerer_free. */
struct answerer {
    const struct question *question;
    struct search search;
    struct query query;
    struct region area; /* the query's region, less its circle */
    struct answers_writer writer;
    uint64_t work; /* these two only rise; this one in the units of `struct budget` */
    uint64_t rows_read;

    /* Between answerer_begin and answerer_end. */
    struct thread_context *thread;
    struct collection collection;
    struct source *source;
    struct nearby_shapes nearby;

    /* During an answer. */
    const struct centre *centre;
    bool is_first;
    struct spool *out;
    uint64_t fragment_start; /* in out->tail */
    size_t memory_bytes;
};

/* Reads the parameters. */
bool answerer_open(struct answerer *answerer, const struct question *question, struct error *error);
void answerer_free(struct answerer *answerer);

/* Centres are answered between these two, which hold a snapshot: so for a few milliseconds, and
 * never while waiting for a client. Call the second even if the first fails. If the second fails,
 * the answers in between are void. */
bool answerer_begin(struct answerer *answerer, struct thread_context *thread, struct error *error);
bool answerer_end(struct answerer *answerer, struct error *error);

/* Appends the answer for the centre that has this number in its batch. If it takes several
 * fragments and `out` holds more than `memory_bytes`, the spool moves to its file. */
bool answerer_answer(struct answerer *answerer, const struct centre *centre, uint64_t number,
                     struct spool *out, size_t memory_bytes, struct error *error);

/* Gives a CSV writer the columns that any match may need, from the collection's summary, so that
 * the reply can begin before the matches are known. Call it after answerer_begin. */
bool answerer_find_columns(struct answerer *answerer, struct error *error);
