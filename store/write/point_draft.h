/* One point as it comes out of all the operations that a sorted batch has for it. */
#pragma once

#include "store/write/resolver.h"
#include "store/write/sorted_batch.h"

/* A zeroed struct is ready, and is reused from point to point. */
struct point_draft {
    bool exists;
    bool is_changed; /* if not, and it exists, it is the old row, and `value` is not set */
    uint64_t z;
    struct buffer id;
    struct buffer value;
};

void point_draft_free(struct point_draft *draft);

/* Resolves *operation and those after it with the same id, and leaves the first with another id in
 * its place. False if the batch is refused. */
bool point_draft_resolve(struct point_draft *draft, struct resolver *resolver,
                         const struct row *old, struct sorted_batch *sorted,
                         struct operation *operation, bool *has_operation);
