/* This daemon as one of several that share a write log. A write goes to the log, comes back to
 * every node in the log's order, and is answered when this node has committed it. */
#pragma once

#include "server/run/writer.h"

struct cluster;
struct server;

/* Checks the settings and reads the stored position. It needs only server->settings and ->store. */
struct cluster *cluster_new(struct server *server, struct error *error);
void cluster_free(struct cluster *cluster);

/* Sets server->waits, and connects in the background. The writer must be running. */
void cluster_start(struct cluster *cluster);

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
