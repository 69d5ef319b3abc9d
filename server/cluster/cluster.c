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
    struct member member;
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
    struct member *member = &cluster->member;
    member->settings = settings;
    member->store = store;
    arc4random_buf(&member->node, sizeof member->node);
    mailbox_init(&member->mailbox);
    if (check_settings(settings, error) && membership_read(store, &cluster->membership, error)) {
        member->stream = stream_new(settings, mailbox_post_receipt, &member->mailbox, error);
    }
    if (!member->stream) {
        free(cluster);
        return NULL;
    }
    const struct membership *membership = &cluster->membership;
    bool has_joined = membership->position.sequence > 0 ||
                      (membership->position.log_id != 0 && membership->has_data);
    standing_init(&member->standing, has_joined);
    return cluster;
}

void cluster_free(struct cluster *cluster) {
    if (cluster) {
        stream_free(cluster->member.stream);
        mailbox_free(&cluster->member.mailbox);
        free(cluster);
    }
}

struct waits *cluster_start(struct cluster *cluster, struct writer *writer,
                            const atomic_bool *is_stopping) {
    const struct settings *settings = cluster->member.settings;
    cluster->member.writer = writer;
    cluster->member.is_stopping = is_stopping;
    cluster->member.waits =
        waits_start(cluster->membership.position.sequence, settings->position_timeout_ms);
    cluster->publisher = publisher_start(&cluster->member, &cluster->membership.position);
    cluster->follower = follower_start(&cluster->member, &cluster->membership);
    return cluster->member.waits;
}

void cluster_stop(struct cluster *cluster) {
    follower_stop(cluster->follower);
    publisher_stop(cluster->publisher);
    waits_stop(cluster->member.waits);
}

bool cluster_submit(struct cluster *cluster, struct queued_write *write, struct error *error) {
    return publisher_submit(cluster->publisher, write, error);
}

uint64_t cluster_queued_bytes(const struct cluster *cluster) {
    return publisher_queued_bytes(cluster->publisher);
}

struct report {
    struct standing_view standing;
    uint64_t position;
    uint64_t lag;
    uint64_t silent_s;
};

static void take_report(struct cluster *cluster, struct report *report) {
    standing_look(&cluster->member.standing, &report->standing);
    uint64_t last_sequence = report->standing.log.last_sequence;
    report->position = waits_position(cluster->member.waits);
    report->lag = last_sequence > report->position ? last_sequence - report->position : 0;
    report->silent_s = (uint64_t)(clock_steady_us() - report->standing.last_contact_us) / 1000000;
}

bool cluster_is_current(struct cluster *cluster) {
    struct report report;
    take_report(cluster, &report);
    return report.standing.is_current;
}

/* A member that is merely cut off stays ready: when the log is down, all of them are. */
static bool check_ready(const struct report *report, uint64_t max_lag, struct error *error) {
    const struct standing_view *standing = &report->standing;
    bool is_following = standing->state == NODE_FOLLOWING;
    if (!is_following && !(standing->state == NODE_CUT_OFF && standing->is_member)) {
        return standing_explain(standing, error);
    }
    return (report->lag <= max_lag && (standing->has_caught_up || report->lag == 0)) ||
           FAIL(error, ERROR_UNAVAILABLE,
                "this node is catching up: position %" PRIu64 ", lag %" PRIu64 " (max-lag)",
                report->position, report->lag);
}

bool cluster_append_readiness(struct cluster *cluster, struct buffer *out, struct error *error) {
    struct report report;
    take_report(cluster, &report);
    if (!check_ready(&report, cluster->member.settings->max_lag, error)) {
        return false;
    }
    buffer_printf(out,
                  ",\"cluster\":{\"state\":\"%s\",\"position\":%" PRIu64 ",\"lag\":%" PRIu64
                  ",\"silent_s\":%" PRIu64 "}",
                  node_state_name(report.standing.state), report.position, report.lag,
                  report.silent_s);
    return true;
}

void cluster_append_metrics(struct cluster *cluster, struct buffer *out) {
    struct report report;
    take_report(cluster, &report);
    metrics_append_family(out, "zgeo_cluster_state", "gauge", "1 for the state this node is in.");
    for (enum node_state state = 0; state < NODE_STATE_COUNT; state++) {
        buffer_printf(out, "zgeo_cluster_state{state=\"%s\"} %d\n", node_state_name(state),
                      state == report.standing.state);
    }
    metrics_append_gauge(out, "zgeo_cluster_position", "The last log entry applied here.",
                         report.position);
    metrics_append_gauge(out, "zgeo_cluster_lag_entries", "Log entries not yet applied here.",
                         report.lag);
    metrics_append_gauge(out, "zgeo_cluster_first_position", "The oldest entry that the log keeps.",
                         report.standing.log.first_sequence);
    metrics_append_gauge(out, "zgeo_cluster_silent_seconds",
                         "Time since the log's leader last said how long the log is.",
                         report.silent_s);
}
