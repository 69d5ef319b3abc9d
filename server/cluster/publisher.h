/* The thread that sends this node's writes to the log, many at a time, and finishes each when the
 * follower has applied it. A write that fails says whether it may still land. */
#pragma once

#include "server/cluster/replica.h"

struct publisher;

struct publisher *publisher_start(struct replica *replica, const struct log_position *position);

/* Every write must have finished, and the follower stopped. */
void publisher_stop(struct publisher *publisher);

/* As server_submit. write.position.sequence stays 0 unless the write is known to be in the log. */
bool publisher_submit(struct publisher *publisher, struct queued_write *write, struct error *error);

uint64_t publisher_queued_bytes(const struct publisher *publisher);
