/* The centres of a batch query, spooled in the order of its input and numbered from 0. Once the
 * last has been added, any number of threads may read them. */
#pragma once

#include "base/spool.h"
#include "proto/reply/answers.h"

struct centres {
    uint64_t count;
    struct spool records;
    struct spool offsets; /* of each record */
};

static inline struct centres centres_in(const char *temp_directory, struct disk_share *share) {
    struct spool empty = {.directory = temp_directory, .share = share};
    return (struct centres){.records = empty, .offsets = empty};
}

void centres_free(struct centres *centres);

bool centres_add(struct centres *centres, const struct centre *centre, struct error *error);

/* Makes *reader one for `count` centres, from number `first` on. Free it even after a failure. */
bool centres_open(const struct centres *centres, uint64_t first, uint64_t count,
                  struct spool_reader *reader, struct error *error);

/* The next centre, packed. It lasts until the next call. */
bool centres_read(struct spool_reader *reader, struct slice *packed, struct error *error);

/* The result borrows from `packed`. */
struct centre centres_unpack(struct slice packed);
