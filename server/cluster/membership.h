/* Whether a log continues a data directory, and how a directory joins or leaves one. A refusal is
 * ERROR_CONFLICT, with a message that says what to do. */
#pragma once

#include "server/cluster/stream.h"
#include "store/collection.h"
#include "store/store.h"

struct membership {
    struct log_position position; /* log_id is 0 outside a cluster */
    bool has_data;
};

bool membership_read(struct store *store, struct membership *membership, struct error *error);

/* Fails if the store belongs to a cluster, where a write that bypassed the log would fork it. */
bool membership_check_single(struct store *store, struct error *error);

/* Makes the store a single node's again. Nothing else may be writing it. */
bool membership_leave(struct store *store, struct error *error);

/* The id of the log that this directory would create, or else follow. It is the stored one, unless
 * the directory is free to choose. */
uint64_t membership_choose_log(const struct membership *membership, const struct stream_state *log);

/* Whether the log holds what comes after `position`. That the entry at `position` is still the
 * same shows only on reading it. */
bool membership_check_log(const struct log_position *position, const struct stream_state *log,
                          struct error *error);

/* Each returns false. */
bool membership_fail_gap(uint64_t wanted_sequence, uint64_t found_sequence, struct error *error);
bool membership_fail_rewritten(uint64_t sequence, struct error *error);
bool membership_fail_forked(uint64_t sequence, struct error *error);
