/* One write, as plain data. Ids and times are fixed when it is made, so applying it gives the same
 * result on any machine, and it can travel through a replicated log. */
#pragma once

#include "base/spool.h"
#include "index/record.h"
#include "index/source.h"

/* These numbers travel in the log: never change one. */
enum batch_kind {
    BATCH_PUT = 1,       /* payload: points to add or replace */
    BATCH_PATCH = 2,     /* payload: a change to one point */
    BATCH_DELETE = 3,    /* payload: an id */
    BATCH_CONFIGURE = 4, /* payload: the indexed fields (fields_include) */
    BATCH_DROP = 5,
    BATCH_SWEEP = 6,   /* removes up to SWEEP_MOST_POINTS that have expired by now_ms */
    BATCH_CREATE = 7,  /* makes an empty collection unless it exists */
    BATCH_NOTHING = 8, /* only moves the log position */
};

enum { GENERATED_ID_MAX_BYTES = 32, SWEEP_MOST_POINTS = 256 };

struct batch {
    enum batch_kind kind;
    int64_t now_ms; /* decides which stored points count as expired */
    char collection[COLLECTION_NAME_MAX_BYTES + 1];
    uint64_t point_count; /* of BATCH_PUT */
    struct spool payload;

    /* For making the batch only. */
    char id_stem[GENERATED_ID_MAX_BYTES];
    char first_id[ID_MAX_BYTES];
    size_t first_id_size;
};

/* `collection` must be a valid name. A large payload moves to a file in `temp_directory`. */
void batch_init(struct batch *batch, enum batch_kind kind, struct slice collection, int64_t now_ms,
                const char *temp_directory);
void batch_free(struct batch *batch);

/* A record without an id gets one. Generated ids rise with time, which keeps writes together. */
bool batch_add_point(struct batch *batch, const struct record *record, struct error *error);

bool batch_set_patch(struct batch *batch, struct slice id, const struct record_patch *patch,
                     struct error *error);

/* The next point of a BATCH_PUT payload, valid until the next call. */
bool batch_read_point(struct spool_reader *reader, uint64_t *z, struct slice *id,
                      struct slice *value, struct error *error);

bool batch_decode_patch(struct slice payload, struct slice *id, struct record_patch *patch,
                        struct error *error);
