/* This daemon as one of several that share a write log. A write goes to the log, comes back to
 * every node in the log's order, and is answered when this node has committed it. */
#pragma once

#include <stdatomic.h>

#include "server/common/settings.h"
#include "server/run/writer.h"

struct cluster;
struct waits;

/* Checks the settings and reads the stored position. */
struct cluster *cluster_new(const struct settings *settings, struct store *store,
                            struct error *error);
void cluster_free(struct cluster *cluster);

/* Connects in the background. Returns the waits for log positions, which last until cluster_stop.
 * Once *is_stopping is set, writes that have not been sent are given up. */
struct waits *cluster_start(struct cluster *cluster, struct writer *writer,
                            const atomic_bool *is_stopping);

/* After every write and wait has ended, and before the writer stops. */
void cluster_stop(struct cluster *cluster);

/* As server_submit. */
bool cluster_submit(struct cluster *cluster, struct queued_write *write, struct error *error);

uint64_t cluster_queued_bytes(const struct cluster *cluster);

/* Whether the node follows the log, and is not catching up. */
bool cluster_is_current(struct cluster *cluster);

/* Fails if a load balancer should pass this node over. Otherwise it appends members of a JSON
 * object, each after a comma. */
bool cluster_append_readiness(struct cluster *cluster, struct buffer *out, struct error *error);

void cluster_append_metrics(struct cluster *cluster, struct buffer *out);
