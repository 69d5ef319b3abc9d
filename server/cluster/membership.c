#include "server/cluster/membership.h"

#include <inttypes.h>
#include <stdlib.h>

#include "store/snapshot.h"
#include "store/write/apply.h"
#include "store/write/maintenance.h"

#define RESEED "seed this node from a peer's /backup (see docs/cluster.md)"
#define REFOUND "found the cluster anew from the node with the best data (see docs/cluster.md)"

/* Set in the id of a log whose first entry does not start from an empty store. */
enum { BOOTSTRAPPED_WITH_DATA = 1 };

bool membership_read(struct store *store, struct membership *membership, struct error *error) {
    struct snapshot *snapshot = snapshot_new(store);
    struct collection first;
    snapshot_begin(snapshot);
    membership->position = snapshot_log_position(snapshot);
    membership->has_data = snapshot_next_any_collection(snapshot, SLICE(""), &first);
    bool is_read = snapshot_end(snapshot, error);
    snapshot_free(snapshot);
    return is_read;
}

bool membership_check_single(struct store *store, struct error *error) {
    struct membership membership;
    const char *directory = store_directory(store);
    if (!membership_read(store, &membership, error)) {
        return false;
    }
    if (membership.position.log_id != 0) {
        return FAIL(
            error, ERROR_CONFLICT,
            "%s belongs to a cluster, so it takes writes only through zgeo serve --nats URLS; "
            "to make it a single node for good, run zgeo leave --data %s",
            directory, directory);
    }
    return true;
}

bool membership_leave(struct store *store, struct error *error) {
    struct write write = {.batch.kind = BATCH_NOTHING, .has_position = true};
    store_apply(store, (struct write *[]){&write}, 1);
    if (!write.has_succeeded) {
        *error = write.error;
        return false;
    }
    return store_checkpoint(store, (struct progress){0}, error);
}

static uint64_t new_log_id(bool has_data) {
    uint64_t random;
    arc4random_buf(&random, sizeof random);
    return UINT64_C(1) << 63 | random << 1 | (has_data ? BOOTSTRAPPED_WITH_DATA : 0);
}

uint64_t membership_choose_log(const struct membership *membership,
                               const struct stream_state *log) {
    bool is_blank = membership->position.sequence == 0 && !membership->has_data;
    uint64_t own_id = membership->position.log_id;
    if (!log->exists) {
        return own_id != 0 ? own_id : new_log_id(membership->has_data);
    }
    return is_blank && !(log->log_id & BOOTSTRAPPED_WITH_DATA) ? log->log_id : own_id;
}

static bool check_identity(const struct log_position *position, const struct stream_state *log,
                           struct error *error) {
    if (!log->exists) {
        return FAIL(error, ERROR_CONFLICT,
                    "the stream is gone; check nats and nats-stream, or " REFOUND);
    }
    if (log->log_id == 0) {
        return FAIL(error, ERROR_CONFLICT,
                    "the stream was not made by zgeo; choose another name with nats-stream");
    }
    if (log->log_id != position->log_id && position->sequence == 0) {
        return FAIL(error, ERROR_CONFLICT,
                    "the cluster was founded on other data than this node has; " RESEED);
    }
    if (log->log_id != position->log_id) {
        return FAIL(
            error, ERROR_CONFLICT,
            "the stream was recreated, or is another cluster's; check nats-stream, or " RESEED);
    }
    return true;
}

bool membership_check_log(const struct log_position *position, const struct stream_state *log,
                          struct error *error) {
    if (!check_identity(position, log, error)) {
        return false;
    }
    if (log->last_sequence < position->sequence) {
        return FAIL(error, ERROR_CONFLICT,
                    "the stream lost its tail: it ends at entry %" PRIu64
                    ", and this node has applied %" PRIu64 "; " REFOUND,
                    log->last_sequence, position->sequence);
    }
    if (log->first_sequence > position->sequence + 1) {
        return membership_fail_gap(position->sequence + 1, log->first_sequence, error);
    }
    return true;
}

bool membership_fail_gap(uint64_t wanted_sequence, uint64_t found_sequence, struct error *error) {
    return FAIL(error, ERROR_CONFLICT,
                "it needs entry %" PRIu64 ", but the stream goes on at %" PRIu64
                ": it fell behind retention, or entries were removed; " RESEED,
                wanted_sequence, found_sequence);
}

bool membership_fail_rewritten(uint64_t sequence, struct error *error) {
    return FAIL(error, ERROR_CONFLICT,
                "the stream lost its tail: entry %" PRIu64
                " is no longer the one that this node applied; " RESEED,
                sequence);
}

bool membership_fail_forked(uint64_t sequence, struct error *error) {
    return FAIL(error, ERROR_CONFLICT,
                "the log has forked: entry %" PRIu64
                " is from a node that applied other entries than this one; if others still follow "
                "the log, seed this node from one, else " REFOUND,
                sequence);
}
