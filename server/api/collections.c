/* The routes that list, describe, configure and drop collections. */
#include <stdlib.h>

#include "proto/reply/list.h"
#include "proto/request/collection_settings.h"
#include "server/api/conditions.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/run/lookup.h"

enum { DESCRIPTION_WORK = 32, COPIED_BYTES_PER_WORK = 64 };

static void append_bbox(struct buffer *out, const struct summary *summary) {
    if (summary_is_empty(summary)) {
        buffer_append_text(out, ",\"bbox\":null");
        return;
    }
    buffer_append_text(out, ",\"bbox\":[");
    list_append_box(out, summary_bbox(summary));
    buffer_append_byte(out, ']');
}

static void append_types(struct buffer *out, unsigned types) {
    static const char *const NAMES[JSON_TYPE_COUNT] = {
        [JSON_TYPE_STRING] = "\"string\"",   [JSON_TYPE_NUMBER] = "\"number\"",
        [JSON_TYPE_BOOLEAN] = "\"boolean\"", [JSON_TYPE_ARRAY] = "\"array\"",
        [JSON_TYPE_OBJECT] = "\"object\"",   [JSON_TYPE_NULL] = "\"null\""};
    const char *before = "";
    buffer_append_byte(out, '[');
    for (unsigned type = 0; type < JSON_TYPE_COUNT; type++) {
        if (types >> type & 1) {
            buffer_append_text(out, before);
            buffer_append_text(out, NAMES[type]);
            before = ",";
        }
    }
    buffer_append_byte(out, ']');
}

static void append_fields(struct buffer *out, const struct summary *summary) {
    size_t count;
    struct summary_field *fields = summary_list_fields(summary, &count);
    buffer_append_text(out, ",\"fields\":{");
    for (size_t at = 0; at < count; at++) {
        json_view_append_key(out, fields[at].name);
        append_types(out, fields[at].types);
    }
    buffer_append_text(out, summary->omits_fields ? "},\"has_more_fields\":true" : "}");
    free(fields);
}

/* The reply to a PUT has no summary, and stays as release 0.1 gave it. */
static bool append_description(struct query_context *context, const struct collection *collection) {
    struct buffer *out = &context->exchange->call.reply.body;
    uint64_t work = DESCRIPTION_WORK + collection->summary.fields.size +
                    collection->indexed_fields.size / COPIED_BYTES_PER_WORK;
    uint64_t count;
    if (!query_context_spend(context, work) ||
        !query_context_count_points(context, collection, &count)) {
        return false;
    }
    buffer_printf(out, "{\"name\":\"%.*s\",\"count\":", SLICE_SHOWN(collection->name));
    buffer_append_unsigned(out, count);
    if (!context->exchange->write) {
        buffer_printf(out, ",\"kind\":\"%ss\"", kind_noun(collection->kind));
        append_bbox(out, &collection->summary);
        append_fields(out, &collection->summary);
    }
    buffer_append_text(out, ",\"indexed_fields\":");
    buffer_append(out,
                  collection->indexed_fields.size ? collection->indexed_fields : SLICE("null"));
    if (collection->time_field.size > 0) {
        buffer_append_text(out, ",\"time_field\":\"");
        buffer_append(out, collection->time_field);
        buffer_append_byte(out, '"');
    }
    warnings_append_member(out, &context->exchange->warnings);
    buffer_append_byte(out, '}');
    return true;
}

static bool answer_with_description(struct query_context *context) {
    struct collection collection;
    if (!lookup_collection(context->thread, context->exchange->collection, &collection,
                           &context->error)) {
        return false;
    }
    return append_description(context, &collection);
}

/* Without `limit` or `cursor` the list is whole, and has no `next`. */
static bool answer_with_collections(struct query_context *context) {
    const struct search *search = context->search;
    struct buffer *out = &context->exchange->call.reply.body;
    bool has_cursor = search_has(search, PARAMETER_CURSOR);
    bool is_paged = has_cursor || search_has(search, PARAMETER_LIMIT);
    struct slice last_name = has_cursor ? page_token_id(&search->page_token) : SLICE("");
    struct slice next = {0};
    struct collection collection;
    list_append_start(out, FORMAT_JSON, "collections");
    for (size_t count = 0;
         snapshot_next_collection(context->thread->snapshot, last_name, &collection);
         count++, last_name = collection.name) {
        bool is_long = out->size >= PAGE_ENOUGH_BYTES;
        if (is_long && !is_paged) {
            return FAIL(
                &context->error, ERROR_BAD_PARAMETER,
                "the list of collections is longer than %d MiB; give limit to get it in pages",
                PAGE_ENOUGH_BYTES >> 20);
        }
        if (is_long || (is_paged && count == search->values.limit)) {
            struct page_token page_token = {0};
            page_token_set_id(&page_token, last_name);
            next = query_context_link_next(context, &page_token);
            break;
        }
        list_append_before_item(out, FORMAT_JSON, count == 0);
        if (!append_description(context, &collection)) {
            return false;
        }
    }
    if (is_paged) {
        list_append_end(out, FORMAT_JSON, next, (struct reply_extras){0});
    } else {
        buffer_append_text(out, "]}");
    }
    return true;
}

enum step handle_collections(struct exchange *exchange, struct thread_context *thread) {
    if (thread->is_event_loop) {
        return STEP_QUERY_POOL;
    }
    return query_context_run(exchange, thread, SEARCH_COLLECTIONS, answer_with_collections);
}

enum step handle_describe(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_NOTHING, answer_with_description);
}

static enum step answer_configured(struct exchange *exchange, struct thread_context *thread) {
    const struct write *write = &exchange->write->write;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    return handle_describe(exchange, thread);
}

static bool read_settings(struct exchange *exchange, struct slice body, struct batch *batch,
                          struct error *error) {
    struct collection_settings settings = {.name = exchange->collection,
                                           .warnings = &exchange->warnings};
    bool is_read = collection_settings_read(body, &settings, error);
    struct slice indexed_fields = buffer_slice(&settings.indexed_fields);
    struct slice time_field = buffer_slice(&settings.time_field);
    batch_set_settings(batch, settings.has_indexed_fields ? &indexed_fields : NULL,
                       settings.has_time_field ? &time_field : NULL);
    batch->options.kind = settings.kind;
    collection_settings_free(&settings);
    return is_read;
}

enum step handle_configure(struct exchange *exchange, struct thread_context *thread) {
    if (exchange_must_move(exchange, thread)) {
        return STEP_QUERY_POOL;
    }
    struct batch *batch = exchange_begin_write(exchange, BATCH_CONFIGURE);
    struct slice body;
    struct error error;
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error) ||
        !exchange_body(exchange, thread, &body, &error) ||
        !conditions_read(&exchange->call.request, &batch->options, &error) ||
        !read_settings(exchange, body, batch, &error)) {
        return exchange_fail(exchange, &error);
    }
    return exchange_commit(exchange, answer_configured);
}

static enum step answer_dropped(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    const struct write *write = &exchange->write->write;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    buffer_printf(&exchange->call.reply.body, "{\"dropped\":\"%s\"}", write->batch.collection);
    return exchange_answer(exchange, FORMAT_JSON);
}

enum step handle_drop(struct exchange *exchange, struct thread_context *thread) {
    struct error error;
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    struct batch *batch = exchange_begin_write(exchange, BATCH_DROP);
    if (!conditions_read(&exchange->call.request, &batch->options, &error)) {
        return exchange_fail(exchange, &error);
    }
    return exchange_commit(exchange, answer_dropped);
}
