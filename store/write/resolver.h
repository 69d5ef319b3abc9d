/* What an operation makes of a point. These are the only rules of writing: a commit, a rebuild and
 * a dry run all ask here. They depend on the batch and the data alone, so every node decides
 * alike. */
#pragma once

#include "store/write/batch_reader.h"
#include "store/write/write.h"

struct resolver {
    struct write *write; /* takes the counts, and the reason for a refusal */
    struct slice time_field;
    struct buffer properties;
    struct buffer shape;
    struct buffer value;
    struct buffer scratch;
};

struct resolver resolver_for(struct write *write, struct slice time_field);
void resolver_free(struct resolver *resolver);

/* Whether the batch may be applied to the collection. That is NULL if it is missing, and is then
 * created. */
bool resolver_admit(struct write *write, const struct collection *collection);
/* If not, the old row's Z is enough, unless it may have expired. */
bool resolver_needs_old_value(const struct resolver *resolver);

struct resolution {
    enum { POINT_IS_KEPT, POINT_IS_SET, POINT_IS_DELETED, BATCH_IS_REFUSED } outcome;
    uint64_t z; /* these two if it is set; the value lasts as long as the operation */
    struct slice value;
};

/* `old` is the point, expired or not, or NULL. `is_own` says that this batch has set it. */
struct resolution resolve(struct resolver *resolver, const struct operation *operation,
                          const struct row *old, bool is_own);

/* Refuses the batch if it would leave so many. */
bool resolver_check_count(struct write *write, uint64_t point_count);
