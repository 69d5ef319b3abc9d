/* The routes that list, describe, configure and drop collections. */
#include "proto/reply/list.h"
#include "proto/request/collection_settings.h"
#include "server/api/asking.h"
#include "server/api/handlers.h"
#include "server/reading.h"

static bool append_description(struct asking *asking, const struct collection *collection) {
    struct buffer *out = &asking->exchange->reply.body;
    uint64_t count;
    if (!asking_count_points(asking, collection, &count)) {
        return false;
    }
    buffer_printf(out, "{\"name\":\"%.*s\",\"count\":", SLICE_SHOWN(collection->name));
    buffer_append_unsigned(out, count);
    buffer_append_text(out, ",\"indexed_fields\":");
    buffer_append(out,
                  collection->indexed_fields.size ? collection->indexed_fields : SLICE("null"));
    buffer_append_byte(out, '}');
    return true;
}

static bool answer_with_description(struct asking *asking) {
    struct collection collection;
    return reading_find_collection(asking->desk, asking->exchange->collection, &collection,
                                   &asking->error) &&
           append_description(asking, &collection);
}

/* Without `limit` or `cursor` the list is whole, and has no `next`. */
static bool answer_with_collections(struct asking *asking) {
    const struct search *search = asking->search;
    struct buffer *out = &asking->exchange->reply.body;
    bool has_cursor = search_has(search, PARAMETER_CURSOR);
    bool is_paged = has_cursor || search_has(search, PARAMETER_LIMIT);
    struct slice last_name = has_cursor ? bookmark_id(&search->bookmark) : SLICE("");
    struct slice next = {0};
    struct collection collection;
    list_append_start(out, FORMAT_JSON, "collections");
    for (size_t count = 0; snapshot_next_collection(asking->desk->snapshot, last_name, &collection);
         count++, last_name = collection.name) {
        if (is_paged && count == search->values.limit) {
            struct bookmark bookmark = {0};
            bookmark_set_id(&bookmark, last_name);
            next = asking_link_next(asking, &bookmark);
            break;
        }
        list_append_before_item(out, FORMAT_JSON, count == 0);
        if (!append_description(asking, &collection)) {
            return false;
        }
    }
    is_paged ? list_append_end(out, FORMAT_JSON, next, NULL) : buffer_append_text(out, "]}");
    return true;
}

enum step handle_collections(struct exchange *exchange, struct desk *desk) {
    return desk->is_event_loop
               ? STEP_QUERY_POOL
               : asking_run(exchange, desk, SEARCH_COLLECTIONS, answer_with_collections);
}

enum step handle_describe(struct exchange *exchange, struct desk *desk) {
    return asking_run(exchange, desk, SEARCH_NOTHING, answer_with_description);
}

static enum step answer_configured(struct exchange *exchange, struct desk *desk) {
    const struct write *write = &exchange->write->write;
    return write->has_succeeded ? handle_describe(exchange, desk)
                                : exchange_fail(exchange, &write->error);
}

enum step handle_configure(struct exchange *exchange, struct desk *desk) {
    if (exchange_must_move(exchange, desk)) {
        return STEP_QUERY_POOL;
    }
    struct batch *batch = exchange_begin_write(exchange, BATCH_CONFIGURE);
    struct slice body;
    bool has_settings;
    struct error error;
    if (!exchange_read_search(exchange, desk, SEARCH_NOTHING, SLICE(""), &error) ||
        !exchange_body(exchange, desk, &body, &error) ||
        !collection_settings_read(body, &batch->payload.tail, &has_settings, &error)) {
        return exchange_fail(exchange, &error);
    }
    batch->kind = has_settings ? BATCH_CONFIGURE : BATCH_CREATE;
    return exchange_commit(exchange, answer_configured);
}

static enum step answer_dropped(struct exchange *exchange, struct desk *desk) {
    (void)desk;
    const struct write *write = &exchange->write->write;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    buffer_printf(&exchange->reply.body, "{\"dropped\":\"%s\"}", write->batch.collection);
    return exchange_answer(exchange, FORMAT_JSON);
}

enum step handle_drop(struct exchange *exchange, struct desk *desk) {
    struct error error;
    if (!exchange_read_search(exchange, desk, SEARCH_NOTHING, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    exchange_begin_write(exchange, BATCH_DROP);
    return exchange_commit(exchange, answer_dropped);
}
