/* How this node stands with the log. The follower keeps it up to date; any thread may look. */
#pragma once

#include <pthread.h>

#include "server/cluster/stream.h"

enum node_state {
    NODE_STARTING,
    NODE_FOLLOWING,
    NODE_CUT_OFF, /* the log does not answer */
    NODE_STALLED, /* the node's own store fails, so it stays before the entry that it cannot apply
                   */
    NODE_STOPPED, /* the log does not continue this node's data */
    NODE_STATE_COUNT,
};

struct standing_view {
    enum node_state state;
    struct error reason;       /* unless it is following */
    int64_t followed_until_us; /* likewise, by the steady clock */
    int64_t last_contact_us;
    bool is_member;
    bool is_current;         /* following, and past all that the log held when it last connected */
    bool has_caught_up;      /* at some time since it started */
    struct stream_state log; /* as last seen */
};

struct standing {
    pthread_mutex_t lock;
    struct standing_view view;
};

const char *node_state_name(enum node_state state);

void standing_init(struct standing *standing, bool is_member);
void standing_look(struct standing *standing, struct standing_view *view);

void standing_note_log(struct standing *standing, const struct stream_state *log);

/* `last_sequence` is the newest entry that the follower has heard of. */
void standing_note_following(struct standing *standing, uint64_t position, uint64_t last_sequence,
                             bool is_current);

/* ERROR_UNAVAILABLE cuts the node off, ERROR_CONFLICT stops it, and any other stalls it. */
void standing_note_fault(struct standing *standing, const struct error *fault);

/* Fails with the reason why a node that is not following takes no writes. */
bool standing_explain(const struct standing_view *view, struct error *error);
