/* The routes of OGC API Features, Part 1: the collections, read-only, for GIS clients. */
#include <inttypes.h>

#include "base/rfc3339.h"
#include "index/geo/unwrap.h"
#include "proto/json_text.h"
#include "proto/reply/points.h"
#include "proto/request/url.h"
#include "server/api/extent.h"
#include "server/api/handlers.h"
#include "server/api/ogc_definition.h"
#include "server/api/public_url.h"
#include "server/api/query_context.h"
#include "server/run/lookup.h"

#define MEDIA_JSON "application/json"
#define MEDIA_GEOJSON "application/geo+json"
#define MEDIA_OPENAPI "application/vnd.oai.openapi+json;version=3.0"
#define CRS84 "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
#define CONFORMANCE_CLASS "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/"

enum { DESCRIPTION_WORK = 64 };

static struct buffer *body_of(const struct query_context *context) {
    return &context->exchange->call.reply.body;
}

/* Reads what all links start with, into the thread's scratch buffer. */
static bool find_root(struct query_context *context) {
    struct call *call = &context->exchange->call;
    struct buffer *root = &context->thread->scratch;
    root->size = 0;
    if (!public_url_append(root, &call->request, &context->error)) {
        return false;
    }
    buffer_append_text(root, "/ogc");
    reply_add_header(&call->reply, "Cache-Control", SLICE("no-cache"));
    return true;
}

/* Leaves the link open after its root, for the rest of the URL and close_link. */
static void open_link(struct query_context *context, const char *relation, const char *type) {
    struct buffer *out = body_of(context);
    buffer_printf(out, "%s{\"rel\":\"%s\",\"type\":\"%s\",\"href\":\"",
                  out->data[out->size - 1] == '[' ? "" : ",", relation, type);
    buffer_append(out, buffer_slice(&context->thread->scratch));
}

static void close_link(struct query_context *context) {
    buffer_append_text(body_of(context), "\"}");
}

static void add_link(struct query_context *context, const char *relation, const char *type,
                     const char *path) {
    open_link(context, relation, type);
    buffer_append_text(body_of(context), path);
    close_link(context);
}

/* GeoJSON is for the collection's items, and JSON for its description. */
static void open_collection_link(struct query_context *context, const char *relation,
                                 struct slice name, enum format format) {
    bool is_items = format == FORMAT_GEOJSON;
    open_link(context, relation, is_items ? MEDIA_GEOJSON : MEDIA_JSON);
    buffer_printf(body_of(context), "/collections/%.*s%s", SLICE_SHOWN(name),
                  is_items ? "/items" : "");
}

static void add_collection_link(struct query_context *context, const char *relation,
                                struct slice name, enum format format) {
    open_collection_link(context, relation, name, format);
    close_link(context);
}

static bool answer_with_landing(struct query_context *context) {
    if (!find_root(context)) {
        return false;
    }
    buffer_append_text(body_of(context), "{\"title\":\"zgeo\",\"description\":\"Collections of "
                                         "points and shapes\",\"links\":[");
    add_link(context, "self", MEDIA_JSON, "");
    add_link(context, "service-desc", MEDIA_OPENAPI, "/api");
    add_link(context, "conformance", MEDIA_JSON, "/conformance");
    add_link(context, "data", MEDIA_JSON, "/collections");
    buffer_append_text(body_of(context), "]}");
    return true;
}

static bool answer_with_conformance(struct query_context *context) {
    buffer_append_text(body_of(context),
                       "{\"conformsTo\":[\"" CONFORMANCE_CLASS "core\",\"" CONFORMANCE_CLASS
                       "oas30\",\"" CONFORMANCE_CLASS "geojson\"]}");
    return true;
}

/* The server's URL goes before the document's other members. */
static bool answer_with_definition(struct query_context *context) {
    struct buffer *out = body_of(context);
    if (!find_root(context)) {
        return false;
    }
    buffer_append_text(out, "{\n  \"servers\": [{\"url\": ");
    json_text_append_string(out, buffer_slice(&context->thread->scratch));
    buffer_append_text(out, "}],");
    buffer_append(out, slice_after(ogc_definition(), strlen("{")));
    context->media_type = MEDIA_OPENAPI;
    return true;
}

static void append_collection(struct query_context *context, const struct collection *collection) {
    struct buffer *out = body_of(context);
    buffer_printf(
        out, "{\"id\":\"%.*s\",\"title\":\"%.*s\",\"itemType\":\"feature\",\"crs\":[\"" CRS84 "\"]",
        SLICE_SHOWN(collection->name), SLICE_SHOWN(collection->name));
    if (!summary_is_empty(&collection->summary)) {
        buffer_append_text(out, ",\"extent\":{\"spatial\":{\"bbox\":[[");
        list_append_box(out, extent_of(&collection->summary));
        buffer_append_text(out, "]],\"crs\":\"" CRS84 "\"}}");
    }
    buffer_append_text(out, ",\"links\":[");
    add_collection_link(context, "self", collection->name, FORMAT_JSON);
    add_collection_link(context, "items", collection->name, FORMAT_GEOJSON);
    buffer_append_text(out, "]}");
}

static bool answer_with_collections(struct query_context *context) {
    struct buffer *out = body_of(context);
    if (!find_root(context)) {
        return false;
    }
    list_append_start(out, FORMAT_JSON, "collections");
    struct collection collection;
    for (struct slice last = SLICE("");
         snapshot_next_collection(context->thread->snapshot, last, &collection);
         last = collection.name) {
        if (out->size >= PAGE_ENOUGH_BYTES) {
            return FAIL(&context->error, ERROR_BAD_PARAMETER,
                        "the list of collections is longer than %d MiB; ask for one, at "
                        "/ogc/collections/NAME",
                        PAGE_ENOUGH_BYTES >> 20);
        }
        if (!query_context_spend(context, DESCRIPTION_WORK)) {
            return false;
        }
        list_append_before_item(out, FORMAT_JSON, last.size == 0);
        append_collection(context, &collection);
    }
    buffer_append_text(out, "],\"links\":[");
    add_link(context, "self", MEDIA_JSON, "/collections");
    buffer_append_text(out, "]}");
    return true;
}

static bool find_collection(struct query_context *context, struct collection *collection) {
    return lookup_and_bind(context->thread, context->search, context->exchange->collection,
                           context->now_ms, collection, &context->error) &&
           find_root(context);
}

static bool answer_with_collection(struct query_context *context) {
    struct collection collection;
    if (!find_collection(context, &collection)) {
        return false;
    }
    append_collection(context, &collection);
    return true;
}

/* From here on the reply is GeoJSON. */
static struct points_writer start_features(struct search *search) {
    search->values.format = FORMAT_GEOJSON;
    return (struct points_writer){FORMAT_GEOJSON, search_layout(search),
                                  .fields = buffer_slice(&search->fields)};
}

static bool add_feature(struct query_context *context, struct points_writer *writer,
                        const struct row *row) {
    if (!query_context_spend(context, points_writer_work(writer, row))) {
        return false;
    }
    struct shape_builder builder = {0};
    struct row shown = *row;
    if (writer->layout.holds_shapes) {
        shown.shape = shape_unwrap(&builder, row->shape);
    }
    bool is_added =
        points_writer_add(writer, body_of(context), &shown, (struct placement){0}, &context->error);
    shape_builder_free(&builder);
    return is_added;
}

static bool answer_with_item(struct query_context *context) {
    struct buffer *out = body_of(context);
    struct slice id = buffer_slice(&context->exchange->id);
    struct collection collection;
    struct row row;
    if (!find_collection(context, &collection) ||
        !lookup_point(context->thread, &collection, id, context->now_ms, &row, &context->error)) {
        return false;
    }
    struct points_writer writer = start_features(context->search);
    bool is_added = add_feature(context, &writer, &row);
    points_writer_free(&writer);
    if (!is_added) {
        return false;
    }
    out->size--; /* opens the Feature again */
    buffer_append_text(out, ",\"links\":[");
    open_collection_link(context, "self", collection.name, FORMAT_GEOJSON);
    buffer_append_byte(out, '/');
    url_encode(out, id, "");
    close_link(context);
    add_collection_link(context, "collection", collection.name, FORMAT_JSON);
    buffer_append_text(out, "]}");
    return true;
}

/* A filtered count reads every match. On each page, that would make a download quadratic. */
static bool is_worth_counting(const struct search *search) {
    return search->filter.count == 0 || !search_has(search, PARAMETER_CURSOR);
}

/* Of all pages. */
static bool count_matches(struct query_context *context, const struct collection *collection,
                          uint64_t *count) {
    const struct cell_counts *counts = &context->thread->planner.cell_counts;
    struct query query = search_query(context->search);
    query.has_after = false;
    query.wanted = 1;
    if (!query_context_plan(context, planner_count, collection, &query)) {
        return false;
    }
    *count = counts->count > 0 ? counts->cells[0].count : 0;
    return true;
}

/* Writes the page's hits, or fewer if they are long. *end numbers the first that is left. */
static bool add_features(struct query_context *context, size_t *end) {
    const struct search_values *values = &context->search->values;
    const struct top_k *found = &context->thread->planner.top_k;
    size_t enough_bytes = values->is_pretty ? PAGE_ENOUGH_BYTES / 4 : PAGE_ENOUGH_BYTES;
    struct points_writer writer = start_features(context->search);
    bool is_added = true;
    points_writer_start(&writer, body_of(context));
    for (*end = values->offset;
         is_added && *end < found->count && writer.written_count < values->limit &&
         body_of(context)->size < enough_bytes;
         ++*end) {
        is_added = add_feature(context, &writer, &found->hits[*end].row);
    }
    points_writer_free(&writer);
    return is_added;
}

static void add_page_links(struct query_context *context, size_t end) {
    const struct exchange *exchange = context->exchange;
    const struct top_k *found = &context->thread->planner.top_k;
    struct buffer *out = body_of(context);
    open_collection_link(context, "self", exchange->collection, FORMAT_GEOJSON);
    buffer_append_text(out, exchange->query_string.size > 0 ? "?" : "");
    url_encode(out, exchange->query_string, "%+=&,*:");
    close_link(context);
    if (end < found->count) {
        struct page_token token = {.z = found->hits[end - 1].row.z};
        page_token_set_id(&token, found->hits[end - 1].row.id);
        open_collection_link(context, "next", exchange->collection, FORMAT_GEOJSON);
        query_context_append_next_query(out, exchange);
        page_token_encode(out, &token, context->search->values.fingerprint);
        close_link(context);
    }
    add_collection_link(context, "collection", exchange->collection, FORMAT_JSON);
}

static bool answer_with_items(struct query_context *context) {
    struct search *search = context->search;
    struct buffer *out = body_of(context);
    struct collection collection;
    if (!find_collection(context, &collection)) {
        return false;
    }
    uint64_t match_count = 0;
    bool is_counted = is_worth_counting(search);
    if (is_counted && !count_matches(context, &collection, &match_count)) {
        return false;
    }
    struct query query = search_query(search);
    size_t end;
    if (!query_context_plan(context, planner_find, &collection, &query) ||
        !add_features(context, &end)) {
        return false;
    }
    buffer_append_byte(out, ']');
    if (is_counted) {
        buffer_printf(out, ",\"numberMatched\":%" PRIu64, match_count);
    }
    buffer_printf(out, ",\"numberReturned\":%zu,\"timeStamp\":\"", end - search->values.offset);
    rfc3339_append(out, context->now_ms);
    buffer_append_text(out, "\",\"links\":[");
    add_page_links(context, end);
    buffer_append_byte(out, ']');
    warnings_append_member(out, search_warnings(search, !is_counted || match_count > 0));
    buffer_append_byte(out, '}');
    return true;
}

enum step handle_ogc_landing(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_DOCUMENT, answer_with_landing);
}

enum step handle_ogc_conformance(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_DOCUMENT, answer_with_conformance);
}

enum step handle_ogc_api(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_DOCUMENT, answer_with_definition);
}

enum step handle_ogc_collections(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_DOCUMENT, answer_with_collections);
}

enum step handle_ogc_collection(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_DOCUMENT, answer_with_collection);
}

enum step handle_ogc_items(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_ITEMS, answer_with_items);
}

enum step handle_ogc_item(struct exchange *exchange, struct thread_context *thread) {
    return query_context_run(exchange, thread, SEARCH_OGC_DOCUMENT, answer_with_item);
}
