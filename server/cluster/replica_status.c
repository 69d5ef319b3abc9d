#include "server/cluster/replica_status.h"

#include <inttypes.h>

#include "base/clock.h"
#include "server/common/log.h"

static const struct {
    const char *name;
    const char *summary;
} STATES[NODE_STATE_COUNT] = {
    [NODE_STARTING] = {"starting", "this node is starting"},
    [NODE_FOLLOWING] = {"following", "this node follows the log"},
    [NODE_CUT_OFF] = {"cut_off", "the log is unreachable"},
    [NODE_STALLED] = {"stalled", "this node cannot store the log's next entry"},
    [NODE_STOPPED] = {"stopped", "this node has stopped following the log"},
};

const char *node_state_name(enum node_state state) {
    return STATES[state].name;
}

void status_tracker_init(struct status_tracker *tracker, bool is_member) {
    int64_t now_us = clock_steady_us();
    pthread_mutex_init(&tracker->lock, NULL);
    tracker->status = (struct replica_status){
        .followed_until_us = now_us, .last_contact_us = now_us, .is_member = is_member};
    error_set(&tracker->status.reason, ERROR_UNAVAILABLE,
              "it has not yet found its place in the log");
}

void status_tracker_read(struct status_tracker *tracker, struct replica_status *status) {
    pthread_mutex_lock(&tracker->lock);
    *status = tracker->status;
    pthread_mutex_unlock(&tracker->lock);
}

void status_tracker_set_log(struct status_tracker *tracker, const struct stream_state *log) {
    pthread_mutex_lock(&tracker->lock);
    tracker->status.log = *log;
    tracker->status.last_contact_us = clock_steady_us();
    pthread_mutex_unlock(&tracker->lock);
}

void status_tracker_set_following(struct status_tracker *tracker, uint64_t position,
                                  uint64_t last_sequence, bool is_current) {
    struct replica_status *status = &tracker->status;
    pthread_mutex_lock(&tracker->lock);
    bool has_changed = status->state != NODE_FOLLOWING;
    status->state = NODE_FOLLOWING;
    status->is_member = true;
    if (last_sequence > status->log.last_sequence) {
        status->log.last_sequence = last_sequence;
    }
    status->is_current = is_current;
    status->has_caught_up |= is_current;
    pthread_mutex_unlock(&tracker->lock);
    if (has_changed) {
        log_line(LOG_LEVEL_INFO, "following the log from position %" PRIu64, position);
    }
}

void status_tracker_set_fault(struct status_tracker *tracker, const struct error *fault) {
    struct replica_status *status = &tracker->status;
    enum node_state state = fault->code == ERROR_UNAVAILABLE ? NODE_CUT_OFF
                            : fault->code == ERROR_CONFLICT  ? NODE_STOPPED
                                                             : NODE_STALLED;
    pthread_mutex_lock(&tracker->lock);
    /* Losing the log as well does not make a stopped or stalled node fit to serve. */
    bool is_recorded = state != NODE_CUT_OFF || status->state <= NODE_CUT_OFF;
    bool has_changed = is_recorded && (state != status->state ||
                                       (!status->is_member && state == NODE_CUT_OFF &&
                                        strcmp(fault->message, status->reason.message) != 0));
    if (status->state == NODE_FOLLOWING) {
        status->followed_until_us = clock_steady_us();
    }
    status->is_current = false;
    if (is_recorded) {
        status->state = state;
        status->reason = *fault;
    }
    pthread_mutex_unlock(&tracker->lock);
    if (has_changed) {
        log_line(state == NODE_CUT_OFF ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, "%s: %s",
                 STATES[state].summary, fault->message);
    }
}

bool replica_status_explain(const struct replica_status *status, struct error *error) {
    return FAIL(error, ERROR_UNAVAILABLE, "%s: %s", STATES[status->state].summary,
                status->reason.message);
}
