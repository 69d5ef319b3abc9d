#include "server/cluster/standing.h"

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

void standing_init(struct standing *standing, bool is_member) {
    int64_t now_us = clock_steady_us();
    pthread_mutex_init(&standing->lock, NULL);
    standing->view = (struct standing_view){
        .followed_until_us = now_us, .last_contact_us = now_us, .is_member = is_member};
    error_set(&standing->view.reason, ERROR_UNAVAILABLE,
              "it has not yet found its place in the log");
}

void standing_look(struct standing *standing, struct standing_view *view) {
    pthread_mutex_lock(&standing->lock);
    *view = standing->view;
    pthread_mutex_unlock(&standing->lock);
}

void standing_note_log(struct standing *standing, const struct stream_state *log) {
    pthread_mutex_lock(&standing->lock);
    standing->view.log = *log;
    standing->view.last_contact_us = clock_steady_us();
    pthread_mutex_unlock(&standing->lock);
}

void standing_note_following(struct standing *standing, uint64_t position, uint64_t last_sequence,
                             bool is_current) {
    struct standing_view *view = &standing->view;
    pthread_mutex_lock(&standing->lock);
    bool is_news = view->state != NODE_FOLLOWING;
    view->state = NODE_FOLLOWING;
    view->is_member = true;
    if (last_sequence > view->log.last_sequence) {
        view->log.last_sequence = last_sequence;
    }
    view->is_current = is_current;
    view->has_caught_up |= is_current;
    pthread_mutex_unlock(&standing->lock);
    if (is_news) {
        log_line(LOG_LEVEL_INFO, "following the log from position %" PRIu64, position);
    }
}

void standing_note_fault(struct standing *standing, const struct error *fault) {
    struct standing_view *view = &standing->view;
    enum node_state state = fault->code == ERROR_UNAVAILABLE ? NODE_CUT_OFF
                            : fault->code == ERROR_CONFLICT  ? NODE_STOPPED
                                                             : NODE_STALLED;
    pthread_mutex_lock(&standing->lock);
    /* Losing the log as well does not make a stopped or stalled node fit to serve. */
    bool is_noted = state != NODE_CUT_OFF || view->state <= NODE_CUT_OFF;
    bool is_news =
        is_noted && (state != view->state || (!view->is_member && state == NODE_CUT_OFF &&
                                              strcmp(fault->message, view->reason.message) != 0));
    if (view->state == NODE_FOLLOWING) {
        view->followed_until_us = clock_steady_us();
    }
    view->is_current = false;
    if (is_noted) {
        view->state = state;
        view->reason = *fault;
    }
    pthread_mutex_unlock(&standing->lock);
    if (is_news) {
        log_line(state == NODE_CUT_OFF ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, "%s: %s",
                 STATES[state].summary, fault->message);
    }
}

bool standing_explain(const struct standing_view *view, struct error *error) {
    return FAIL(error, ERROR_UNAVAILABLE, "%s: %s", STATES[view->state].summary,
                view->reason.message);
}
