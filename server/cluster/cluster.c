#include "server/cluster/cluster.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/cluster/follower.h"
#include "server/cluster/publisher.h"
#include "server/common/metrics.h"

enum { STREAM_NAME_MAX_BYTES = 64 };

struct cluster {
    struct replica replica;
    struct membership membership; /* at the start */
    struct publisher *publisher;
    struct follower *follower;
};

static bool check_settings(const struct settings *settings, struct error *error) {
    static const char ALLOWED[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
    size_t size = strspn(settings->nats_stream, ALLOWED);
    if (size == 0 || size > STREAM_NAME_MAX_BYTES || settings->nats_stream[size] != '\0') {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "nats-stream must be 1 to %d of A-Za-z0-9_-, got \"%s\"", STREAM_NAME_MAX_BYTES,
                    settings->nats_stream);
    }
    return true;
}

struct cluster *cluster_new(const struct settings *settings, struct store *store,
                            struct error *error) {
    struct cluster *cluster = memory_new(1, sizeof *cluster);
    struct replica *replica = &cluster->replica;
    replica->settings = settings;
    replica->store = store;
    arc4random_buf(&replica->node_id, sizeof replica->node_id);
    mailbox_init(&replica->mailbox);
    if (check_settings(settings, error) && membership_read(store, &cluster->membership, error)) {
        replica->stream = stream_new(settings, mailbox_post_ack, &replica->mailbox, error);
    }
    if (!replica->stream) {
        free(cluster);
        return NULL;
    }
    const struct membership *membership = &cluster->membership;
    bool has_joined = membership->position.sequence > 0 ||
                      (membership->position.log_id != 0 && membership->has_data);
    status_tracker_init(&replica->tracker, has_joined);
    return cluster;
}

void cluster_free(struct cluster *cluster) {
    if (cluster) {
        stream_free(cluster->replica.stream);
        mailbox_free(&cluster->replica.mailbox);
        free(cluster);
    }
}

struct waits *cluster_start(struct cluster *cluster, struct writer *writer,
                            const atomic_bool *is_stopping) {
    const struct settings *settings = cluster->replica.settings;
    cluster->replica.writer = writer;
    cluster->replica.is_stopping = is_stopping;
    cluster->replica.waits =
        waits_start(cluster->membership.position.sequence, settings->position_timeout_ms);
    cluster->publisher = publisher_start(&cluster->replica, &cluster->membership.position);
    cluster->follower = follower_start(&cluster->replica, &cluster->membership);
    return cluster->replica.waits;
}

void cluster_stop(struct cluster *cluster) {
    follower_stop(cluster->follower);
    publisher_stop(cluster->publisher);
    waits_stop(cluster->replica.waits);
}

bool cluster_submit(struct cluster *cluster, struct queued_write *write, struct error *error) {
    return publisher_submit(cluster->publisher, write, error);
}

uint64_t cluster_queued_bytes(const struct cluster *cluster) {
    return publisher_queued_bytes(cluster->publisher);
}

struct replica_health {
    struct replica_status status;
    uint64_t position;
    uint64_t lag;
    uint64_t silent_s;
};

static void read_health(struct cluster *cluster, struct replica_health *health) {
    status_tracker_read(&cluster->replica.tracker, &health->status);
    uint64_t last_sequence = health->status.log.last_sequence;
    health->position = waits_position(cluster->replica.waits);
    health->lag = last_sequence > health->position ? last_sequence - health->position : 0;
    health->silent_s = (uint64_t)(clock_steady_us() - health->status.last_contact_us) / 1000000;
}

bool cluster_is_current(struct cluster *cluster) {
    struct replica_health health;
    read_health(cluster, &health);
    return health.status.is_current;
}

/* A member that is merely cut off stays ready: when the log is down, all of them are. */
static bool check_ready(const struct replica_health *health, uint64_t max_lag,
                        struct error *error) {
    const struct replica_status *status = &health->status;
    bool is_following = status->state == NODE_FOLLOWING;
    if (!is_following && !(status->state == NODE_CUT_OFF && status->is_member)) {
        return replica_status_explain(status, error);
    }
    if (health->lag > max_lag || (health->lag > 0 && !status->has_caught_up)) {
        return FAIL(error, ERROR_UNAVAILABLE,
                    "this node is catching up: position %" PRIu64 ", lag %" PRIu64 " (max-lag)",
                    health->position, health->lag);
    }
    return true;
}

bool cluster_append_readiness(struct cluster *cluster, struct buffer *out, struct error *error) {
    struct replica_health health;
    read_health(cluster, &health);
    if (!check_ready(&health, cluster->replica.settings->max_lag, error)) {
        return false;
    }
    buffer_printf(out,
                  ",\"cluster\":{\"state\":\"%s\",\"position\":%" PRIu64 ",\"lag\":%" PRIu64
                  ",\"silent_s\":%" PRIu64 "}",
                  node_state_name(health.status.state), health.position, health.lag,
                  health.silent_s);
    return true;
}

void cluster_append_metrics(struct cluster *cluster, struct buffer *out) {
    struct replica_health health;
    read_health(cluster, &health);
    metrics_append_family(out, "zgeo_cluster_state", "gauge", "1 for the state this node is in.");
    for (enum node_state state = 0; state < NODE_STATE_COUNT; state++) {
        buffer_printf(out, "zgeo_cluster_state{state=\"%s\"} %d\n", node_state_name(state),
                      state == health.status.state);
    }
    metrics_append_gauge(out, "zgeo_cluster_position", "The last log entry applied here.",
                         health.position);
    metrics_append_gauge(out, "zgeo_cluster_lag_entries", "Log entries not yet applied here.",
                         health.lag);
    metrics_append_gauge(out, "zgeo_cluster_first_position", "The oldest entry that the log keeps.",
                         health.status.log.first_sequence);
    metrics_append_gauge(out, "zgeo_cluster_silent_seconds",
                         "Time since the log's leader last said how long the log is.",
                         health.silent_s);
}
