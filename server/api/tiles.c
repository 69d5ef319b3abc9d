/* The routes of vector tiles and of their TileJSON. */
#include <stdlib.h>

#include "base/hash.h"
#include "proto/reply/list.h"
#include "proto/reply/selection.h"
#include "proto/request/tile_path.h"
#include "proto/request/url.h"
#include "proto/tile/attributes.h"
#include "proto/tile/writer.h"
#include "server/api/conditions.h"
#include "server/api/extent.h"
#include "server/api/handlers.h"
#include "server/api/public_url.h"
#include "server/api/query_context.h"
#include "server/run/lookup.h"

enum { HASHED_BYTES_PER_WORK = 16 };

static bool bind_search(struct query_context *context, struct collection *collection) {
    return lookup_and_bind(context->thread, context->search, context->exchange->collection,
                           context->now_ms, collection, &context->error);
}

static bool plan_within(struct query_context *context, const struct collection *collection,
                        struct tile tile, struct bounds bounds) {
    struct query query = search_query(context->search);
    clusters_prepare_query(&query, tile, bounds, search_is_of_shapes(context->search));
    return query_context_plan(context, planner_tile, collection, &query);
}

/* The stroke of a shape that lies only in the buffer can still reach into the tile. But a cluster
 * must not count it, so a tile with clusters does without such shapes. */
static bool plan_tile(struct query_context *context, const struct collection *collection,
                      struct tile tile) {
    if (search_is_of_shapes(context->search)) {
        if (!plan_within(context, collection, tile, tile_buffered_bounds(tile))) {
            return false;
        }
        if (context->thread->planner.tile_contents.cluster_count == 0) {
            return true;
        }
    }
    return plan_within(context, collection, tile, (struct bounds){{tile_box(tile)}, 1});
}

static bool spend_on_tile(void *context, uint64_t work) {
    return query_context_spend(context, work);
}

/* The tag is a hash of the bytes, so it outlasts writes elsewhere, and all nodes give the same. */
static bool add_etag(struct query_context *context) {
    struct call *call = &context->exchange->call;
    if (!query_context_spend(context, call->reply.body.size / HASHED_BYTES_PER_WORK)) {
        return false;
    }
    uint64_t etag = hash_bytes(HASH_START, buffer_slice(&call->reply.body));
    if (!conditions_check_read(&call->request, etag, FORMAT_JSON, &context->is_unchanged,
                               &context->error)) {
        return FAIL(&context->error, ERROR_PRECONDITION_FAILED,
                    "If-Match failed: the tile has another ETag");
    }
    conditions_add_etag(&call->reply, etag, FORMAT_JSON);
    return true;
}

static bool answer_with_tile(struct query_context *context) {
    struct exchange *exchange = context->exchange;
    struct reply *reply = &exchange->call.reply;
    struct slice name = exchange->collection;
    struct slice numbers = slice_after(exchange->path, strlen("/v1//tiles/") + name.size);
    struct tile_request request = {.layer_name = name,
                                   .fields = buffer_slice(&context->search->fields),
                                   .meter = {spend_on_tile, context}};
    struct collection collection;
    if (!tile_path_read(numbers, &request.tile, &context->error) ||
        !bind_search(context, &collection) || !plan_tile(context, &collection, request.tile)) {
        return false;
    }
    const struct tile_contents *contents = &context->thread->planner.tile_contents;
    request.holds_shapes = search_is_of_shapes(context->search);
    /* To set up a canvas takes much of an event loop's budget, which this has it give up. */
    if (request.holds_shapes && contents->row_count > 0 && !query_context_check_budget(context)) {
        return false;
    }
    if (!tile_write(&reply->body, &request, contents, &context->error) || !add_etag(context)) {
        return false;
    }
    reply_add_header(reply, "Cache-Control", SLICE("no-cache"));
    warnings_append_header(&reply->headers, search_warnings(context->search, reply->body.size > 0));
    context->media_type = "application/vnd.mapbox-vector-tile";
    return true;
}

enum step handle_tile(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_TILE, answer_with_tile);
}

/* Braces are encoded, since clients would take them for placeholders. */
static void append_tile_query(struct buffer *out, struct slice query_string) {
    char before = '?';
    while (query_string.size > 0) {
        struct slice pair = slice_cut(&query_string, '&');
        struct slice value = pair;
        if (pair.size > 0 && !slice_is(slice_cut(&value, '='), "pretty")) {
            buffer_append_byte(out, before);
            url_encode(out, pair, "%+=,*:");
            before = '&';
        }
    }
}

/* As a tile has it; NULL for a property that is never there. */
static const char *attribute_type(unsigned json_types) {
    enum { AS_TEXT = 1 << JSON_TYPE_STRING | 1 << JSON_TYPE_ARRAY | 1 << JSON_TYPE_OBJECT };
    switch (json_types & ~(1U << JSON_TYPE_NULL)) {
    case 0:
        return NULL;
    case 1 << JSON_TYPE_NUMBER:
        return "Number";
    case 1 << JSON_TYPE_BOOLEAN:
        return "Boolean";
    default:
        return json_types & ~(AS_TEXT | 1U << JSON_TYPE_NULL) ? "Mixed" : "String";
    }
}

static void append_attributes(struct buffer *out, const struct summary *summary,
                              struct slice wanted) {
    struct selection selection = {0};
    if (wanted.size > 0) {
        selection_init(&selection, wanted);
    }
    size_t count;
    struct summary_field *fields = summary_list_fields(summary, &count);
    buffer_append_text(out, "{\"" ATTRIBUTE_ID "\":\"String\",\"" ATTRIBUTE_POINT_COUNT
                            "\":\"Number\",\"" ATTRIBUTE_OMITTED "\":\"Boolean\"");
    for (size_t at = 0; at < count; at++) {
        struct slice name = fields[at].name;
        const char *type = attribute_type(fields[at].types);
        if (type && (wanted.size == 0 || selection_may_keep(&selection, name))) {
            buffer_append_text(out, attribute_is_taken(name) ? ",\"" ATTRIBUTE_PREFIX : ",\"");
            buffer_append(out, name);
            buffer_printf(out, "\":\"%s\"", type);
        }
    }
    buffer_append_byte(out, '}');
    free(fields);
    selection_free(&selection);
}

static int32_t clamp(int32_t value, int32_t least, int32_t most) {
    return value < least ? least : value > most ? most : value;
}

/* MapLibre asks for no tile that the bounds only touch, so they are a unit wider than the data. */
static void append_bounds(struct buffer *out, const struct summary *summary) {
    struct box box = extent_of(summary);
    buffer_append_text(out, ",\"bounds\":[");
    list_append_box(out,
                    (struct box){clamp(box.west - 1, -LON_MAX, LON_MAX),
                                 clamp(box.south - 1, -MERCATOR_LAT_MAX, MERCATOR_LAT_MAX - 1),
                                 clamp(box.east + 1, -LON_MAX, LON_MAX),
                                 clamp(box.north + 1, 1 - MERCATOR_LAT_MAX, MERCATOR_LAT_MAX)});
    buffer_append_byte(out, ']');
}

/* Nobody reads the headers of a map's tiles, so a slip in the filter is best told here. */
static bool append_warnings(struct query_context *context, const struct collection *collection) {
    struct search *search = context->search;
    bool has_matches = true;
    if (warnings_exist(&search->warnings_if_no_match)) {
        struct query query = search_query(search);
        query.wanted = 1;
        if (!query_context_plan(context, planner_find, collection, &query)) {
            return false;
        }
        has_matches = context->thread->planner.top_k.count > 0;
    }
    warnings_append_member(&context->exchange->call.reply.body,
                           search_warnings(search, has_matches));
    return true;
}

static bool answer_with_tilejson(struct query_context *context) {
    struct exchange *exchange = context->exchange;
    struct buffer *out = &exchange->call.reply.body;
    struct slice name = exchange->collection;
    struct collection collection;
    if (!bind_search(context, &collection) ||
        !query_context_spend(context, collection.summary.fields.size)) {
        return false;
    }
    buffer_printf(out, "{\"tilejson\":\"3.0.0\",\"name\":\"%.*s\",\"tiles\":[\"",
                  SLICE_SHOWN(name));
    if (!public_url_append(out, &exchange->call.request, &context->error)) {
        return false;
    }
    buffer_printf(out, "/v1/%.*s/tiles/{z}/{x}/{y}.mvt", SLICE_SHOWN(name));
    append_tile_query(out, exchange->query_string);
    buffer_printf(out, "\"],\"scheme\":\"xyz\",\"minzoom\":0,\"maxzoom\":%d", TILE_MAX_ZOOM);
    if (!summary_is_empty(&collection.summary)) {
        append_bounds(out, &collection.summary);
    }
    buffer_printf(out, ",\"vector_layers\":[{\"id\":\"%.*s\",\"fields\":", SLICE_SHOWN(name));
    append_attributes(out, &collection.summary, buffer_slice(&context->search->fields));
    buffer_append_text(out, "}]");
    if (!append_warnings(context, &collection)) {
        return false;
    }
    buffer_append_byte(out, '}');
    reply_add_header(&exchange->call.reply, "Cache-Control", SLICE("no-cache"));
    return true;
}

enum step handle_tilejson(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_TILE, answer_with_tilejson);
}
