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
    BATCH_SWEEP = 6,      /* removes points that have expired by now_ms; see batch_sweep_limit */
    BATCH_CREATE = 7,     /* makes an empty collection unless it exists */
    BATCH_NOTHING = 8,    /* only moves the log position */
    BATCH_PATCH_MANY = 9, /* payload: changes to points, in order */
    BATCH_SETTINGS = 10,  /* payload: see batch_set_settings */
    /* payload: a query. The store refuses it: the server turns it into the next kind first. */
    BATCH_DELETE_MATCHING = 11,
    BATCH_DELETE_MANY = 12, /* payload: ids, which need not exist */
    /* The rest are for fences; fences/fence_batch.h has their payloads. */
    BATCH_FENCE = 13,
    BATCH_TIMERS =
        14, /* fires the holds and dwells that are due by now_ms, up to the sweep limit */
    BATCH_TRIM_EVENTS = 15,
    BATCH_DELIVERY = 16,
    /* The store makes these two itself, and they never travel. */
    BATCH_BEFORE_REBUILD = 254,
    BATCH_RESCAN_STEP = 255,
};

enum {
    GENERATED_ID_MAX_BYTES = 32,
    SWEEP_LEAST_LIMIT = 256,
    SWEEP_MOST_LIMIT = 65536,
    ETAGS_MAX = 8
};

/* The value of If-Match or If-None-Match. A zeroed struct is no condition. */
struct etag_condition {
    bool is_set;
    bool matches_any; /* "*" */
    uint8_t count;
    uint64_t etags[ETAGS_MAX]; /* see row_etag */
};

/* A zeroed struct has none. */
struct batch_options {
    bool replaces;      /* BATCH_PUT: the collection's other points go */
    bool upserts;       /* a patch of a missing point adds it */
    bool skips_missing; /* or else is counted, and does not refuse the batch */
    /* Of a batch of rows, KIND_SHAPES if those are shapes. Of settings, the kind to set, if any. */
    enum collection_kind kind;
    struct etag_condition if_match; /* these two are for a batch of one point */
    struct etag_condition if_none_match;
};

struct batch {
    enum batch_kind kind;
    int64_t now_ms; /* decides which stored points count as expired */
    char collection[COLLECTION_NAME_MAX_BYTES + 1];
    uint64_t point_count; /* of the kinds with many points */
    struct batch_options options;
    struct spool payload;

    char zones[COLLECTION_NAME_MAX_BYTES + 1]; /* of a BATCH_FENCE, where it was made */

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

/* For BATCH_PATCH_MANY and BATCH_DELETE_MANY. */
bool batch_add_patch(struct batch *batch, struct slice id, const struct record_patch *patch,
                     struct error *error);
bool batch_add_id(struct batch *batch, struct slice id, struct error *error);

/* A NULL leaves that setting as it is. This also chooses the kind: the oldest that can say it. */
void batch_set_settings(struct batch *batch, const struct slice *indexed_fields,
                        const struct slice *time_field);

/* The most points that a BATCH_SWEEP removes. Its point_count asks for more than the least. */
static inline uint64_t batch_sweep_limit(const struct batch *batch) {
    uint64_t limit = batch->point_count;
    return limit < SWEEP_LEAST_LIMIT  ? SWEEP_LEAST_LIMIT
           : limit > SWEEP_MOST_LIMIT ? SWEEP_MOST_LIMIT
                                      : limit;
}

static inline bool batch_is_for_fences(const struct batch *batch) {
    return batch->kind >= BATCH_FENCE;
}

/* Whether it limits its own size, and so is never applied by a rebuild. */
static inline bool batch_is_bounded(const struct batch *batch) {
    return batch->kind == BATCH_SWEEP || batch->kind == BATCH_DROP || batch_is_for_fences(batch);
}

/* For a batch of rows. One of points has no kind, as in release 0.1. */
static inline void batch_set_row_kind(struct batch *batch, enum collection_kind kind) {
    batch->options.kind = kind == KIND_SHAPES ? KIND_SHAPES : KIND_UNSET;
}

/* Changes when the row's place, expiry or properties do, and is the same on every node. */
uint64_t row_etag(const struct row *row);
/* `row` is NULL for a point that does not exist. */
bool etag_condition_matches(const struct etag_condition *condition, const struct row *row);
