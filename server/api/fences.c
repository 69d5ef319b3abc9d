/* The routes that list, describe, put and remove fences. */
#include "proto/reply/fence.h"
#include "proto/reply/list.h"
#include "proto/request/fence.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/webhooks/destination.h"
#include "server/core/webhooks/status.h"
#include "server/run/lookup.h"
#include "store/fences/fence_batch.h"

static void append_description(struct query_context *context, const struct fence *fence,
                               bool with_geometry) {
    struct exchange *exchange = context->exchange;
    struct buffer *out = &exchange->call.reply.body;
    fence_append_members(out, fence, with_geometry);
    webhook_append_members(out, exchange->server, context->thread->snapshot, exchange->collection,
                           fence->name);
    warnings_append_member(out, &exchange->warnings);
    buffer_append_byte(out, '}');
}

static bool answer_with_fences(struct query_context *context) {
    struct snapshot *snapshot = context->thread->snapshot;
    struct buffer *out = &context->exchange->call.reply.body;
    struct collection points;
    struct fence fence = {0};
    if (!lookup_collection(context->thread, context->exchange->collection, &points,
                           &context->error)) {
        return false;
    }
    list_append_start(out, FORMAT_JSON, "fences");
    for (size_t count = 0; snapshot_next_fence(snapshot, points.name, fence.name, &fence);
         count++) {
        list_append_before_item(out, FORMAT_JSON, count == 0);
        append_description(context, &fence, false);
    }
    buffer_append_text(out, "]}");
    return true;
}

static bool answer_with_fence(struct query_context *context) {
    const struct exchange *exchange = context->exchange;
    struct collection points;
    struct fence fence;
    if (!lookup_collection(context->thread, exchange->collection, &points, &context->error) ||
        !lookup_fence(context->thread, points.name, exchange->fence, &fence, &context->error)) {
        return false;
    }
    append_description(context, &fence, true);
    return true;
}

enum step handle_list_fences(struct exchange *exchange, struct thread_context *thread) {
    if (thread->is_event_loop) {
        return STEP_QUERY_POOL;
    }
    return query_context_run(exchange, thread, SEARCH_NOTHING, answer_with_fences);
}

enum step handle_get_fence(struct exchange *exchange, struct thread_context *thread) {
    if (thread->is_event_loop) {
        return STEP_QUERY_POOL;
    }
    return query_context_run(exchange, thread, SEARCH_NOTHING, answer_with_fence);
}

static void warn_of_missing_zones(struct query_context *context, const struct fence *fence) {
    struct collection zones;
    struct row zone;
    struct error error;
    if (fence->zones.size == 0) {
        return;
    }
    if (!lookup_collection(context->thread, fence->zones, &zones, &error) ||
        (fence->zone_id.size > 0 &&
         !lookup_point(context->thread, &zones, fence->zone_id, context->now_ms, &zone, &error))) {
        warnings_add(&context->exchange->warnings, "nothing can be inside yet: %s", error.message);
    }
}

/* It describes what was written, since another request may have changed the fence by now. */
static bool answer_with_change(struct query_context *context) {
    const struct batch *batch = &context->exchange->write->write.batch;
    struct fence_change change;
    if (!fence_change_decode(buffer_slice(&batch->payload.tail), &change)) {
        return FAIL(&context->error, ERROR_INTERNAL, "the fence was stored, but cannot be shown");
    }
    warn_of_missing_zones(context, &change.fence);
    append_description(context, &change.fence, false);
    return true;
}

static enum step answer_put(struct exchange *exchange, struct thread_context *thread) {
    const struct write *write = &exchange->write->write;
    struct error error;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    if (thread->is_event_loop) {
        return STEP_QUERY_POOL;
    }
    search_read(&thread->search, &(struct search_input){.kind = SEARCH_NOTHING}, &error);
    return query_context_answer(exchange, thread, &thread->search, answer_with_change);
}

static bool read_fence(struct exchange *exchange, struct thread_context *thread,
                       struct fence_request *request, struct error *error) {
    struct slice body;
    if (!exchange_body(exchange, thread, &body, error) ||
        !fence_request_read(request, &thread->search, exchange->query_string, body, error)) {
        return false;
    }
    exchange->is_pretty = thread->search.values.is_pretty;
    request->fence.name = exchange->fence;
    return request->url.size == 0 ||
           destination_check(exchange->server->settings, buffer_slice(&request->url), error);
}

enum step handle_put_fence(struct exchange *exchange, struct thread_context *thread) {
    if (thread->is_event_loop) {
        return exchange_pool_for_body(exchange);
    }
    struct fence_request request = {0};
    struct error error;
    bool is_read = read_fence(exchange, thread, &request, &error);
    if (is_read) {
        struct fence_change change = {.fence = request.fence,
                                      .url = buffer_slice(&request.url),
                                      .key = buffer_slice(&request.key)};
        batch_set_fence(exchange_begin_write(exchange, BATCH_FENCE), &change);
        warnings_move(&exchange->warnings, &request.warnings);
    }
    fence_request_free(&request);
    return is_read ? exchange_commit(exchange, answer_put) : exchange_fail(exchange, &error);
}

static enum step answer_removed(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    const struct write *write = &exchange->write->write;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    buffer_printf(&exchange->call.reply.body, "{\"deleted\":1,\"name\":\"%.*s\"}",
                  SLICE_SHOWN(exchange->fence));
    return exchange_answer(exchange, FORMAT_JSON);
}

enum step handle_delete_fence(struct exchange *exchange, struct thread_context *thread) {
    struct error error;
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    batch_set_fence(exchange_begin_write(exchange, BATCH_FENCE),
                    &(struct fence_change){.is_removal = true, .fence.name = exchange->fence});
    return exchange_commit(exchange, answer_removed);
}
