/* The route that deletes the points or shapes that a query selects. */
#include "server/api/handlers.h"
#include "server/run/delete_query.h"
#include "server/run/lookup.h"

static enum step answer_with_removed(struct exchange *exchange, bool is_dry_run) {
    const struct write *write = &exchange->write->write;
    struct buffer *out = &exchange->call.reply.body;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    if (write->result.removed == 0) {
        warnings_move(&exchange->warnings, &exchange->warnings_if_no_match);
    }
    buffer_append_text(out, "{\"removed\":");
    buffer_append_unsigned(out, write->result.removed);
    buffer_append_text(out, is_dry_run ? ",\"dry_run\":true" : "");
    warnings_append_member(out, &exchange->warnings);
    buffer_append_byte(out, '}');
    return exchange_answer(exchange, FORMAT_JSON);
}

static enum step answer_removed(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    return answer_with_removed(exchange, false);
}

static bool fill_batch(struct batch *batch, struct thread_context *thread,
                       const struct search_input *input, struct error *error) {
    struct search *search = &thread->search;
    struct slice shape;
    snapshot_begin(thread->snapshot);
    bool is_filled = lookup_region_shape(thread, search, batch->now_ms, &shape, error) &&
                     search_bind(search, input->collection_kind, shape, error) &&
                     delete_query_fill_batch(batch, search, input, error);
    return snapshot_end(thread->snapshot, error) && is_filled;
}

enum step handle_delete_points(struct exchange *exchange, struct thread_context *thread) {
    if (exchange_must_move(exchange, thread)) {
        return STEP_BULK_POOL;
    }
    struct search *search = &thread->search;
    struct search_input input = exchange_search_input(exchange, SEARCH_DELETE);
    struct error error;
    if (!exchange_body(exchange, thread, &input.body, &error) ||
        !exchange_read_search(exchange, thread, SEARCH_DELETE, input.body, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (thread->is_event_loop &&
        (search->values.is_dry_run || search_has(search, PARAMETER_SHAPE))) {
        return STEP_BULK_POOL;
    }
    struct batch *batch = exchange_begin_write(exchange, BATCH_DELETE_MATCHING);
    if (!fill_batch(batch, thread, &input, &error)) {
        return exchange_fail(exchange, &error);
    }
    warnings_move(&exchange->warnings, &search->warnings);
    warnings_move(&exchange->warnings_if_no_match, &search->warnings_if_no_match);
    if (search->values.is_dry_run) {
        delete_query_preview(exchange->server->store, &exchange->write->write,
                             &exchange->call.is_cancelled);
        return answer_with_removed(exchange, true);
    }
    return exchange_commit(exchange, answer_removed);
}
