/* What all threads of a running daemon share. */
#pragma once

#include <stdatomic.h>

#include "server/cluster/cluster.h"
#include "server/cluster/waits.h"
#include "server/common/settings.h"
#include "server/http/transport.h"
#include "server/run/writer.h"

struct server {
    const struct settings *settings;
    struct store *store;
    struct access *access;
    struct metrics *metrics;
    struct writer *writer;
    struct feed *feed;
    struct cluster *cluster;           /* NULL on a single node */
    struct waits *waits;               /* likewise */
    struct pool *query_pool;           /* queries too long for an event loop */
    struct pool *bulk_pool;            /* uploads and backups, which must not hold those up */
    struct pool *centres_pool;         /* files of batch queries, which must hold up neither */
    size_t core_count;                 /* the setting threads, or what that defaults to */
    atomic_uint_least64_t batch_bytes; /* the memory that batch queries have reserved */
    struct disk_quota batch_quota;     /* for their temporary files */
    atomic_bool is_stopping;
    struct transport transport;
};

/* Every write of the daemon goes through here. Unless it fails at once, write->finish is called
 * later, on another thread. */
static inline bool server_submit(struct server *server, struct queued_write *write,
                                 struct error *error) {
    if (server->cluster) {
        return cluster_submit(server->cluster, write, error);
    }
    return writer_submit(server->writer, write, error);
}
