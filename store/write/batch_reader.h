/* Reads a batch back. It trusts nothing, since a batch may come from a cluster's log: whatever is
 * malformed is ERROR_CORRUPT. */
#pragma once

#include "store/collection.h"
#include "store/write/batch.h"

/* What a batch asks for one point. The slices are borrowed. */
struct operation {
    enum { OPERATION_PUT, OPERATION_PATCH, OPERATION_DELETE } kind;
    struct slice bytes; /* all of it, for operation_decode */
    struct slice id;
    uint64_t z; /* these two of a put */
    struct slice value;
    struct record_patch patch;
};

struct batch_reader {
    const struct batch *batch;
    struct spool_reader payload;
    bool has_begun;
    bool has_failed;
    struct error *error;
};

/* A failure fills in *error. */
struct batch_reader batch_reader_open(const struct batch *batch, struct error *error);
/* False at the end, and after a failure. The operation lasts until the next call. */
bool batch_reader_next(struct batch_reader *reader, struct operation *operation);
/* Returns whether it met no failure. */
bool batch_reader_close(struct batch_reader *reader);

/* For a batch without operations. The bytes last until the reader is closed. */
bool batch_reader_take_all(struct batch_reader *reader, struct slice *payload);
/* Returns false. */
bool batch_reader_fail_malformed(struct batch_reader *reader);

/* The ids of up to `most` operations that come next, as far as they are in memory. They last until
 * the reader is next used, and may be malformed. */
size_t batch_reader_peek_ids(const struct batch_reader *reader, struct slice *ids, size_t most);

/* False if the bytes are malformed. */
bool operation_decode(enum batch_kind kind, struct slice bytes, struct operation *operation);

/* Changes the settings that the batch gives, and the collection's kind. They borrow from the
 * reader. */
void batch_reader_apply_settings(struct batch_reader *reader, struct collection *collection);
