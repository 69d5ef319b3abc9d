/* Some lists follow from the others, and which of them exist depends on the data: those of buckets,
 * and those of the points that lack a field. A merge or a rebuild makes them after it has written
 * the rest. No query needs them for its answer, only for its speed. */
#pragma once

#include "store/postings/list_writer.h"

struct upkeep {
    struct list_writer writer;
    uint64_t point_count; /* of the collection */
    /* Called whenever the table is fit to be committed. It may commit and go on. */
    void (*checkpoint)(void *context);
    void *context;
};

static inline void upkeep_checkpoint(struct upkeep *upkeep) {
    upkeep->checkpoint(upkeep->context);
}
