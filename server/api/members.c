/* The route that tells who is inside which zone of a fence.
 *
 * Each page has a snapshot of its own, and all give the first one's seq. A later page may thus show
 * some of the events after that seq already, which does no harm: replaying them sets each pair of a
 * zone and a point to what its last event says. */
#include "store/fences/members.h"
#include "base/memory.h"
#include "proto/reply/events.h"
#include "proto/request/event_query.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/event_stream.h"
#include "server/run/lookup.h"
#include "store/fences/event_log.h"

enum { MEMBERSHIP_WORK = 2, MEMBER_WORK = 32, COPIED_BYTES_PER_WORK = 64 };

/* `last` has the id and, as its value, the zone of the last member that was written. */
static bool is_wanted(const struct query_context *context, const struct member_reader *reader,
                      const struct page_token *last) {
    const struct exchange *exchange = context->exchange;
    const struct membership *membership = &reader->membership;
    return membership_counts(membership) && slice_equal(membership->fence, exchange->fence) &&
           event_filter_admits(&exchange->event_stream->query.filter.zones, membership->zone) &&
           (!slice_equal(reader->id, page_token_id(last)) ||
            slice_compare(membership->zone, page_token_value(last)) > 0);
}

static bool append_page(struct query_context *context, struct member_reader *reader,
                        struct page_token *last, bool *has_more) {
    struct events_writer *writer = &context->exchange->event_stream->writer;
    struct buffer *out = &context->exchange->call.reply.body;
    struct row point;
    while (member_reader_next(reader)) {
        if (!query_context_spend(context, MEMBERSHIP_WORK)) {
            return false;
        }
        context->exchange->rows_read++;
        if (!is_wanted(context, reader, last)) {
            continue;
        }
        *has_more =
            writer->count == context->search->values.limit || out->size >= PAGE_ENOUGH_BYTES;
        if (*has_more || !member_reader_point(reader, &point)) {
            break;
        }
        if (!query_context_spend(context,
                                 MEMBER_WORK + point.properties.size / COPIED_BYTES_PER_WORK)) {
            return false;
        }
        members_writer_add(writer, out, &reader->membership, &point);
        page_token_set_id(last, reader->id);
        page_token_set_value(last, VALUE_STRING, reader->membership.zone);
    }
    return true;
}

static bool answer_with_members(struct query_context *context) {
    struct exchange *exchange = context->exchange;
    struct event_stream *stream = exchange->event_stream;
    struct snapshot *snapshot = context->thread->snapshot;
    struct collection points;
    struct fence fence;
    if (!lookup_collection(context->thread, exchange->collection, &points, &context->error) ||
        !lookup_fence(context->thread, points.name, exchange->fence, &fence, &context->error)) {
        return false;
    }
    struct page_token last = {.z = event_head_read(snapshot, points.name).last_seq};
    if (search_has(context->search, PARAMETER_CURSOR)) {
        last = context->search->page_token;
    }
    struct member_reader reader;
    bool has_more = false;
    member_reader_open(&reader, snapshot, &points, &stream->query.filter.ids, page_token_id(&last));
    members_writer_start(&stream->writer, &exchange->call.reply.body);
    if (!append_page(context, &reader, &last, &has_more)) {
        return false;
    }
    exchange_add_seq_header(exchange, last.z);
    members_writer_end(&stream->writer, &exchange->call.reply.body, last.z,
                       has_more ? query_context_link_next(context, &last) : SLICE(""));
    return true;
}

enum step handle_members(struct exchange *exchange, struct thread_context *thread) {
    if (thread->is_event_loop) {
        return STEP_QUERY_POOL;
    }
    struct event_stream *stream = exchange->event_stream = memory_new(1, sizeof *stream);
    struct search *search = &thread->search;
    struct search_input input = exchange_search_input(exchange, SEARCH_POINTS);
    struct joined_name room;
    struct error error;
    input.collection = fence_id(&room, exchange->collection, exchange->fence);
    stream->query.is_for_members = true;
    if (!event_query_read(&stream->query, search, input, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    exchange->is_pretty = search->values.is_pretty;
    stream->writer.format = search->values.format;
    events_writer_select(&stream->writer, buffer_slice(&search->fields));
    return query_context_answer(exchange, thread, search, answer_with_members);
}
