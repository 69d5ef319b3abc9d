/* What the threads of a cluster member share. */
#pragma once

#include "server/cluster/mailbox.h"
#include "server/cluster/standing.h"
#include "server/server.h"

struct member {
    struct server *server;
    uint64_t node; /* see write_id */
    struct stream *stream;
    struct standing standing;
    struct mailbox mailbox;
};
