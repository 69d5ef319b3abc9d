/* What the threads of a cluster member share. */
#pragma once

#include <stdatomic.h>

#include "server/cluster/mailbox.h"
#include "server/cluster/standing.h"
#include "server/cluster/waits.h"

struct member {
    const struct settings *settings;
    struct store *store;
    struct writer *writer;
    const atomic_bool *is_stopping;
    struct waits *waits;
    uint64_t node; /* see write_id */
    struct stream *stream;
    struct standing standing;
    struct mailbox mailbox;
};
