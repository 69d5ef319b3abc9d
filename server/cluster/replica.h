/* This node as a replica of the data: what its follower and publisher threads share. */
#pragma once

#include <stdatomic.h>

#include "server/cluster/mailbox.h"
#include "server/cluster/replica_status.h"
#include "server/cluster/waits.h"

struct replica {
    const struct settings *settings;
    struct store *store;
    struct writer *writer;
    const atomic_bool *is_stopping;
    struct waits *waits;
    uint64_t node_id; /* see write_id */
    struct stream *stream;
    struct status_tracker tracker;
    struct mailbox mailbox;
};
