/* This node's replication status. The follower keeps it up to date; any thread may read it. */
#pragma once

#include <pthread.h>

#include "server/cluster/stream.h"

enum node_state {
    NODE_STARTING,
    NODE_FOLLOWING,
    NODE_CUT_OFF, /* the log does not answer */
    NODE_STALLED, /* its own store fails, so it stays before the entry that it cannot apply */
    NODE_STOPPED, /* the log does not continue this node's data */
    NODE_STATE_COUNT,
};

struct replica_status {
    enum node_state state;
    struct error reason;       /* unless it is following */
    int64_t followed_until_us; /* likewise, by the steady clock */
    int64_t last_contact_us;
    bool is_member;
    bool is_current;         /* following, and past all that the log held when it last connected */
    bool has_caught_up;      /* at some time since it started */
    struct stream_state log; /* as last seen */
};

struct status_tracker {
    pthread_mutex_t lock;
    struct replica_status status;
};

const char *node_state_name(enum node_state state);

void status_tracker_init(struct status_tracker *tracker, bool is_member);
void status_tracker_read(struct status_tracker *tracker, struct replica_status *status);

void status_tracker_set_log(struct status_tracker *tracker, const struct stream_state *log);

/* `last_sequence` is the newest entry that the follower has heard of. */
void status_tracker_set_following(struct status_tracker *tracker, uint64_t position,
                                  uint64_t last_sequence, bool is_current);

/* ERROR_UNAVAILABLE cuts the node off, ERROR_CONFLICT stops it, and any other stalls it. */
void status_tracker_set_fault(struct status_tracker *tracker, const struct error *fault);

/* Fails with the reason why a node that is not following takes no writes. */
bool replica_status_explain(const struct replica_status *status, struct error *error);
