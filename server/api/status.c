/* The routes that tell how the daemon is doing. */
#include <inttypes.h>

#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/common/metrics.h"
#include "server/core/webhooks/status.h"
#include "store/fences/event_log.h"

static bool answer_alive(struct query_context *context) {
    buffer_append_text(&context->exchange->call.reply.body,
                       "{\"status\":\"ok\",\"version\":\"" ZGEO_VERSION "\"}");
    return true;
}

enum step handle_health(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_NOTHING, answer_alive);
}

static bool answer_ready(struct query_context *context) {
    struct server *server = context->exchange->server;
    struct buffer *out = &context->exchange->call.reply.body;
    if (atomic_load(&server->is_stopping)) {
        return FAIL(&context->error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    if (!store_check_alive(server->store, &context->error)) {
        return false;
    }
    buffer_append_text(out, "{\"status\":\"ready\"");
    if (server->cluster && !cluster_append_readiness(server->cluster, out, &context->error)) {
        return false;
    }
    buffer_append_byte(out, '}');
    return true;
}

enum step handle_ready(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_NOTHING, answer_ready);
}

static void append_store_metrics(struct store *store, struct buffer *out) {
    struct store_statistics now = store_statistics(store);
    metrics_append_gauge(out, "zgeo_recent_rows", "Rows and tombstones that are not yet merged.",
                         now.recent_entries);
    metrics_append_gauge(out, "zgeo_recent_bytes",
                         "Memory of the recent rows that wait for a merge.", now.recent_bytes);
    metrics_append_gauge(out, "zgeo_recent_limit_bytes", "A merge is due at this much.",
                         now.recent_limit_bytes);
    metrics_append_gauge(out, "zgeo_wal_bytes", "Write-ahead log since the last merge began.",
                         now.wal_bytes);
    metrics_append_gauge(out, "zgeo_wal_limit_bytes", "A merge is due at this much.",
                         now.wal_limit_bytes);
    metrics_append_gauge(out, "zgeo_wal_cap_bytes", "The most that the log's files take.",
                         now.wal_cap_bytes);
    metrics_append_gauge(out, "zgeo_merging", "1 while a merge is due or running.", now.is_merging);
    metrics_append_family(out, "zgeo_merges_total", "counter", "Merges that have finished.");
    buffer_printf(out, "zgeo_merges_total %" PRIu64 "\n", now.merge_count);
}

static void append_gauges(struct server *server, struct buffer *out) {
    append_store_metrics(server->store, out);
    metrics_append_gauge(out, "zgeo_store_bytes", "Size of the data file.",
                         store_file_bytes(server->store));
    metrics_append_gauge(out, "zgeo_connections", "Open connections.",
                         atomic_load(&server->transport.connection_count));
    metrics_append_gauge(out, "zgeo_buffered_bytes", "Memory held by large requests and replies.",
                         atomic_load(&server->transport.buffered_bytes));
    metrics_append_gauge(out, "zgeo_queued_write_bytes", "Size of the writes that wait their turn.",
                         server->cluster ? cluster_queued_bytes(server->cluster)
                                         : writer_queued_bytes(server->writer));
    if (server->cluster) {
        cluster_append_metrics(server->cluster, out);
    }
}

/* A few are listed on the event loop, so that metrics still come when the pool is busy. */
enum { EVENT_LOOP_MAX_COLLECTIONS = 500, EVENT_LOOP_MAX_WEBHOOKS = 50 };

/* Returns false if there are too many for this thread. */
static bool append_point_counts(const struct thread_context *thread, struct buffer *out) {
    metrics_append_family(out, "zgeo_points", "gauge",
                          "Stored points, with those that have expired but are not yet swept.");
    struct collection collection = {0};
    for (size_t count = 0; snapshot_next_collection(thread->snapshot, collection.name, &collection);
         count++) {
        if (thread->is_event_loop && count == EVENT_LOOP_MAX_COLLECTIONS) {
            return false;
        }
        buffer_printf(out, "zgeo_points{collection=\"%.*s\"} %" PRIu64 "\n",
                      SLICE_SHOWN(collection.name), collection.point_count);
    }
    return true;
}

static bool append_event_counts(const struct thread_context *thread, struct buffer *out) {
    metrics_append_family(out, "zgeo_events_total", "counter", "The last seq of a collection.");
    struct collection events = {.name = EVENTS_PREFIX};
    for (size_t count = 0; snapshot_next_any_collection(thread->snapshot, events.name, &events) &&
                           slice_starts_with(events.name, EVENTS_PREFIX);
         count++) {
        struct slice name = slice_after(events.name, EVENTS_PREFIX.size);
        if (thread->is_event_loop && count == EVENT_LOOP_MAX_COLLECTIONS) {
            return false;
        }
        buffer_printf(out, "zgeo_events_total{collection=\"%.*s\"} %" PRIu64 "\n",
                      SLICE_SHOWN(name), event_head_read(thread->snapshot, name).last_seq);
    }
    return true;
}

enum step handle_metrics(struct exchange *exchange, struct thread_context *thread) {
    struct reply *reply = &exchange->call.reply;
    struct error error;
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    metrics_append(exchange->server->metrics, &reply->body);
    append_gauges(exchange->server, &reply->body);
    snapshot_begin(thread->snapshot);
    bool is_complete =
        append_point_counts(thread, &reply->body) && append_event_counts(thread, &reply->body) &&
        webhook_append_metrics(&reply->body, exchange->server, thread->snapshot,
                               thread->is_event_loop ? EVENT_LOOP_MAX_WEBHOOKS : SIZE_MAX);
    if (!snapshot_end(thread->snapshot, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (!is_complete) {
        reply->body.size = 0;
        return STEP_QUERY_POOL;
    }
    reply->status = 200;
    reply->media_type = "text/plain; version=0.0.4; charset=utf-8";
    return STEP_REPLY;
}
