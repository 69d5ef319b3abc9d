#include "server/core/webhooks/status.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/rfc3339.h"
#include "proto/json_text.h"
#include "server/common/metrics.h"
#include "server/core/webhooks/destination.h"
#include "store/fences/event_log.h"
#include "store/fences/webhook.h"

enum figure { LAG_EVENTS, LAG_SECONDS, LOST_EVENTS, IS_FAILING, FIGURE_COUNT };

struct webhook_status {
    uint64_t figures[FIGURE_COUNT];
    struct slice failure;
    struct error refusal;
};

/* A dispatcher that has any event in hand has stored a claim, and its position just before that
 * event. Otherwise there is no lag, unless it may not send at all. */
static void read_status(const struct server *server, struct snapshot *snapshot,
                        struct slice collection, const struct webhook *webhook,
                        struct webhook_status *status) {
    const struct delivery *delivery = &webhook->delivery;
    bool is_allowed = destination_check(server->settings, webhook->url, &status->refusal);
    struct event_reader reader;
    status->failure = is_allowed ? delivery->error : slice_of(status->refusal.message);
    status->figures[LAG_EVENTS] = status->figures[LAG_SECONDS] = 0;
    status->figures[LOST_EVENTS] = webhook->lost_count;
    status->figures[IS_FAILING] = status->failure.size > 0;
    event_reader_open(&reader, snapshot, collection, delivery->position);
    if ((delivery->batch_end > delivery->position || status->failure.size > 0) &&
        event_reader_next(&reader)) {
        int64_t age_ms = clock_unix_ms() - reader.row.written_ms;
        status->figures[LAG_EVENTS] = reader.head.last_seq - reader.after + 1;
        status->figures[LAG_SECONDS] = age_ms > 0 ? (uint64_t)age_ms / 1000 : 0;
    }
}

void webhook_append_members(struct buffer *out, const struct server *server,
                            struct snapshot *snapshot, struct slice collection,
                            struct slice fence) {
    struct joined_name room;
    struct webhook webhook;
    struct webhook_status status;
    if (!webhook_find(snapshot, fence_id(&room, collection, fence), &webhook)) {
        return;
    }
    read_status(server, snapshot, collection, &webhook, &status);
    buffer_append_text(out, ",\"webhook\":{\"url\":");
    json_text_append_string(out, webhook.url);
    buffer_printf(out,
                  "},\"delivery\":{\"after\":%" PRIu64 ",\"lag\":%" PRIu64
                  ",\"lag_seconds\":%" PRIu64 ",\"lost\":%" PRIu64 ",\"error\":",
                  webhook.delivery.position, status.figures[LAG_EVENTS],
                  status.figures[LAG_SECONDS], status.figures[LOST_EVENTS]);
    if (status.failure.size > 0) {
        json_text_append_string(out, status.failure);
    } else {
        buffer_append_text(out, "null");
    }
    if (webhook.failing_since_ms != 0) {
        buffer_append_text(out, ",\"failing_since\":\"");
        rfc3339_append(out, webhook.failing_since_ms);
        buffer_append_byte(out, '"');
    }
    buffer_append_byte(out, '}');
}

static const struct {
    const char *name;
    const char *type;
    const char *help;
} FAMILIES[FIGURE_COUNT] = {
    {"zgeo_webhook_lag_events", "gauge", "The collection's events from the oldest unsent one on."},
    {"zgeo_webhook_lag_seconds", "gauge", "Age of the oldest unsent event."},
    {"zgeo_webhook_lost_events_total", "counter",
     "Events that retention took before they were sent."},
    {"zgeo_webhook_failing", "gauge", "1 if the last request failed; the fence tells why."},
};

/* Moves *id on to the next webhook. */
static bool find_next(struct snapshot *snapshot, struct slice *id, struct webhook *webhook) {
    struct entry entry;
    if (!internal_find_next(snapshot, WEBHOOKS_NAME, SLICE(""), *id, &entry)) {
        return false;
    }
    *id = entry.key;
    if (!webhook_decode(entry.value, webhook)) {
        return internal_fail_damaged(snapshot);
    }
    return true;
}

bool webhook_append_metrics(struct buffer *out, const struct server *server,
                            struct snapshot *snapshot, size_t most) {
    struct buffer samples[FIGURE_COUNT] = {0};
    struct webhook webhook;
    struct webhook_status status;
    size_t count = 0;
    for (struct slice id = {0}; find_next(snapshot, &id, &webhook) && count++ < most;) {
        struct slice fence = id;
        struct slice collection = slice_cut(&fence, '/');
        read_status(server, snapshot, collection, &webhook, &status);
        for (size_t at = 0; at < FIGURE_COUNT; at++) {
            buffer_printf(&samples[at], "%s{collection=\"%.*s\",fence=\"%.*s\"} %" PRIu64 "\n",
                          FAMILIES[at].name, SLICE_SHOWN(collection), SLICE_SHOWN(fence),
                          status.figures[at]);
        }
    }
    for (size_t at = 0; at < FIGURE_COUNT; at++) {
        metrics_append_family(out, FAMILIES[at].name, FAMILIES[at].type, FAMILIES[at].help);
        buffer_append(out, buffer_slice(&samples[at]));
        buffer_free(&samples[at]);
    }
    return count <= most;
}
