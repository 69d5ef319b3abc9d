/* The centres of a batch query, spooled in the order of its input and numbered from 0. Once the
 * last has been added, any number of threads may read them. */
#pragma once

#include "base/spool.h"
#include "index/record.h"

struct centres {
    uint64_t count;
    struct spool records;
    struct spool offsets; /* of each record */
};

static inline struct centres centres_in(const char *temp_directory) {
    return (struct centres){.records = spool_in(temp_directory),
                            .offsets = spool_in(temp_directory)};
}

void centres_free(struct centres *centres);

bool centres_add(struct centres *centres, const struct record *centre, struct error *error);

/* Makes *reader one for `count` centres, from number `first` on. Free it even after a failure. */
bool centres_open(const struct centres *centres, uint64_t first, uint64_t count,
                  struct spool_reader *reader, struct error *error);

/* The next centre, packed. It lasts until the next call. */
bool centres_read(struct spool_reader *reader, struct slice *packed, struct error *error);

/* The result borrows from `packed`. */
struct record centres_unpack(struct slice packed);
