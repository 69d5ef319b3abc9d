#include "server/api/routes.h"

#include "base/memory.h"
#include "index/names.h"
#include "proto/number.h"
#include "proto/request/url.h"
#include "server/api/access.h"
#include "server/api/body.h"
#include "server/api/conditions.h"
#include "server/api/handlers.h"
#include "server/common/metrics.h"

enum {
    GET = 1 << HTTP_GET | 1 << HTTP_HEAD,
    POST = 1 << HTTP_POST,
    PUT = 1 << HTTP_PUT,
    DELETE = 1 << HTTP_DELETE,
    PATCH = 1 << HTTP_PATCH,
};

/* The largest body. Escapes can make a point's text six times as long as what is stored. */
enum body {
    BODY_NONE = 2, /* some clients send {} with every request */
    BODY_DOCUMENT = 8 * PROPERTIES_MAX_BYTES,
    BODY_SHAPE = SHAPE_TEXT_MAX_BYTES,
    BODY_SEARCH = SEARCH_BODY_MAX_BYTES,
    BODY_UPLOAD = 0, /* the setting max-upload */
    BODY_BATCH = 1,  /* the setting max-batch */
};

/* In a pattern, {c} and {name} are one segment, and {id} the rest of the path. {z}, {x} and {y}
 * reach up to what follows them, and are left for the handler to read. */
static const struct route {
    const char *name;
    const char *pattern;
    unsigned methods;
    enum right right;
    enum body body;
    handler *handle;
} ROUTES[] = {
    {"nearest", "/v1/{c}/nearest", GET | POST, RIGHT_READ, BODY_SEARCH, handle_nearest},
    {"radius", "/v1/{c}/radius", GET | POST, RIGHT_READ, BODY_SEARCH, handle_radius},
    {"within", "/v1/{c}/within", GET | POST, RIGHT_READ, BODY_SEARCH, handle_within},
    {"count", "/v1/{c}/count", GET | POST, RIGHT_READ, BODY_SEARCH, handle_count},
    {"grid", "/v1/{c}/grid", GET | POST, RIGHT_READ, BODY_SEARCH, handle_grid},
    {"containing", "/v1/{c}/containing", GET | POST, RIGHT_READ, BODY_SEARCH, handle_containing},
    {"add_points", "/v1/{c}/points", POST | PUT, RIGHT_WRITE, BODY_UPLOAD, handle_add_points},
    {"list_points", "/v1/{c}/points", GET, RIGHT_READ, BODY_NONE, handle_list_points},
    {"get_point", "/v1/{c}/points/{id}", GET, RIGHT_READ, BODY_NONE, handle_get_point},
    {"put_point", "/v1/{c}/points/{id}", PUT, RIGHT_WRITE, BODY_DOCUMENT, handle_put_point},
    {"patch_point", "/v1/{c}/points/{id}", PATCH, RIGHT_WRITE, BODY_DOCUMENT, handle_patch_point},
    {"delete_point", "/v1/{c}/points/{id}", DELETE, RIGHT_WRITE, BODY_NONE, handle_delete_point},
    {"patch_points", "/v1/{c}/points", PATCH, RIGHT_WRITE, BODY_UPLOAD, handle_patch_points},
    {"delete_points", "/v1/{c}/points", DELETE, RIGHT_WRITE, BODY_SEARCH, handle_delete_points},
    {"intersects", "/v1/{c}/intersects", GET | POST, RIGHT_READ, BODY_SEARCH, handle_intersects},
    {"add_shapes", "/v1/{c}/shapes", POST | PUT, RIGHT_WRITE, BODY_UPLOAD, handle_add_points},
    {"list_shapes", "/v1/{c}/shapes", GET, RIGHT_READ, BODY_NONE, handle_list_points},
    {"get_shape", "/v1/{c}/shapes/{id}", GET, RIGHT_READ, BODY_NONE, handle_get_point},
    {"put_shape", "/v1/{c}/shapes/{id}", PUT, RIGHT_WRITE, BODY_SHAPE, handle_put_point},
    {"patch_shape", "/v1/{c}/shapes/{id}", PATCH, RIGHT_WRITE, BODY_SHAPE, handle_patch_point},
    {"delete_shape", "/v1/{c}/shapes/{id}", DELETE, RIGHT_WRITE, BODY_NONE, handle_delete_point},
    {"patch_shapes", "/v1/{c}/shapes", PATCH, RIGHT_WRITE, BODY_UPLOAD, handle_patch_points},
    {"delete_shapes", "/v1/{c}/shapes", DELETE, RIGHT_WRITE, BODY_SEARCH, handle_delete_points},
    {"nearest_batch", "/v1/{c}/nearest/batch", POST | PUT, RIGHT_READ, BODY_BATCH,
     handle_nearest_batch},
    {"radius_batch", "/v1/{c}/radius/batch", POST | PUT, RIGHT_READ, BODY_BATCH,
     handle_radius_batch},
    {"count_batch", "/v1/{c}/count/batch", POST | PUT, RIGHT_READ, BODY_BATCH, handle_count_batch},
    {"containing_batch", "/v1/{c}/containing/batch", POST | PUT, RIGHT_READ, BODY_BATCH,
     handle_containing_batch},
    {"describe", "/v1/{c}", GET, RIGHT_READ, BODY_NONE, handle_describe},
    {"configure", "/v1/{c}", PUT, RIGHT_WRITE, BODY_DOCUMENT, handle_configure},
    {"drop", "/v1/{c}", DELETE, RIGHT_WRITE, BODY_NONE, handle_drop},
    {"collections", "/v1", GET, RIGHT_READ, BODY_NONE, handle_collections},
    {"events", "/v1/{c}/events", GET, RIGHT_READ, BODY_NONE, handle_events},
    {"list_fences", "/v1/{c}/fences", GET, RIGHT_READ, BODY_NONE, handle_list_fences},
    {"get_fence", "/v1/{c}/fences/{name}", GET, RIGHT_READ, BODY_NONE, handle_get_fence},
    {"put_fence", "/v1/{c}/fences/{name}", PUT, RIGHT_WRITE, BODY_DOCUMENT, handle_put_fence},
    {"delete_fence", "/v1/{c}/fences/{name}", DELETE, RIGHT_WRITE, BODY_NONE, handle_delete_fence},
    {"members", "/v1/{c}/fences/{name}/members", GET, RIGHT_READ, BODY_NONE, handle_members},
    {"tile", "/v1/{c}/tiles/{z}/{x}/{y}.mvt", GET, RIGHT_READ, BODY_NONE, handle_tile},
    {"tilejson", "/v1/{c}/tiles.json", GET, RIGHT_READ, BODY_NONE, handle_tilejson},
    {"ogc_landing", "/ogc", GET, RIGHT_READ, BODY_NONE, handle_ogc_landing},
    {"ogc_conformance", "/ogc/conformance", GET, RIGHT_READ, BODY_NONE, handle_ogc_conformance},
    {"ogc_api", "/ogc/api", GET, RIGHT_READ, BODY_NONE, handle_ogc_api},
    {"ogc_collections", "/ogc/collections", GET, RIGHT_READ, BODY_NONE, handle_ogc_collections},
    {"ogc_collection", "/ogc/collections/{c}", GET, RIGHT_READ, BODY_NONE, handle_ogc_collection},
    {"ogc_items", "/ogc/collections/{c}/items", GET, RIGHT_READ, BODY_NONE, handle_ogc_items},
    {"ogc_item", "/ogc/collections/{c}/items/{id}", GET, RIGHT_READ, BODY_NONE, handle_ogc_item},
    {"health", "/health", GET, RIGHT_NONE, BODY_NONE, handle_health},
    {"ready", "/ready", GET, RIGHT_NONE, BODY_NONE, handle_ready},
    {"metrics", "/metrics", GET, RIGHT_READ, BODY_NONE, handle_metrics},
    {"backup", "/backup", GET, RIGHT_WRITE, BODY_NONE, handle_backup},
    {"openapi", "/openapi.json", GET, RIGHT_NONE, BODY_NONE, handle_openapi},
    {"map", "/", GET, RIGHT_NONE, BODY_NONE, handle_map},
    {"map_file", "/map/{id}", GET, RIGHT_NONE, BODY_NONE, handle_map_file},
};

_Static_assert(COUNT_OF(ROUTES) < METRICS_MAX_ROUTES, "each route, and none, has its counters");

const char *routes_label(const struct route *route, size_t *number) {
    *number = route ? (size_t)(route - ROUTES) : COUNT_OF(ROUTES);
    return route ? route->name : "none";
}

bool routes_writes(const struct route *route) {
    return route && route->right == RIGHT_WRITE && !(route->methods & GET);
}

/* The routes of points and those of shapes share their handlers. */
static enum collection_kind kind_of(const struct route *route) {
    struct slice pattern = slice_of(route->pattern);
    return slice_starts_with(pattern, SLICE("/v1/{c}/points"))   ? KIND_POINTS
           : slice_starts_with(pattern, SLICE("/v1/{c}/shapes")) ? KIND_SHAPES
                                                                 : KIND_UNSET;
}

struct captures {
    struct slice collection;
    struct slice fence;
    struct slice id;
};

static struct slice *capture_for(struct captures *captures, char initial) {
    if (initial == 'c') {
        return &captures->collection;
    }
    return initial == 'n' ? &captures->fence : &captures->id;
}

static bool matches(const char *pattern, struct slice path, struct captures *captures) {
    const char *at = path.data;
    const char *end = at + path.size;
    *captures = (struct captures){0};
    while (*pattern && at < end) {
        if (*pattern != '{') {
            if (*pattern++ != *at++) {
                return false;
            }
            continue;
        }
        if (strchr("zxy", pattern[1]) && pattern[2] == '}') {
            pattern += strlen("{z}");
            const char *next = memchr(at, *pattern, (size_t)(end - at));
            at = next ? next : end;
            continue;
        }
        bool is_id = pattern[1] == 'i';
        const char *slash = is_id ? NULL : memchr(at, '/', (size_t)(end - at));
        *capture_for(captures, pattern[1]) = slice_between(at, slash ? slash : end);
        at = slash ? slash : end;
        pattern = strchr(pattern, '}') + 1;
    }
    return !*pattern && (at == end || (at + 1 == end && *at == '/'));
}

static void split_url(struct exchange *exchange) {
    struct slice url = request_target(&exchange->call.request);
    exchange->path = slice_cut(&url, '?');
    exchange->query_string = url;
    if (exchange->path.size == 0) {
        exchange->path = SLICE("/");
    }
}

/* Sets exchange->route if one takes the method. Returns the methods that the path has. */
static unsigned find_route(struct exchange *exchange, struct captures *captures) {
    unsigned method = exchange->call.request.method < 32 ? 1U << exchange->call.request.method : 0;
    unsigned methods = 0;
    for (size_t at = 0; at < COUNT_OF(ROUTES) && !exchange->route; at++) {
        if (matches(ROUTES[at].pattern, exchange->path, captures)) {
            methods |= ROUTES[at].methods;
            exchange->route = ROUTES[at].methods & method ? &ROUTES[at] : NULL;
        }
    }
    return methods;
}

static void add_methods_header(struct reply *reply, const char *name, unsigned methods) {
    static const llhttp_method_t ORDER[] = {HTTP_GET, HTTP_HEAD,  HTTP_POST,
                                            HTTP_PUT, HTTP_PATCH, HTTP_DELETE};
    buffer_printf(&reply->headers, "%s: ", name);
    for (size_t at = 0; at < COUNT_OF(ORDER); at++) {
        if (methods >> ORDER[at] & 1) {
            buffer_printf(&reply->headers, "%s, ", llhttp_method_name(ORDER[at]));
        }
    }
    buffer_append_text(&reply->headers, "OPTIONS\r\n");
}

static enum step handle_options(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    exchange->call.reply.status = 204;
    return STEP_REPLY;
}

/* For a path that no route serves with this method. */
static bool admit_unrouted(struct exchange *exchange, unsigned methods, struct error *error) {
    struct reply *reply = &exchange->call.reply;
    if (methods == 0) {
        return FAIL(error, ERROR_NOT_FOUND, "there is no route %.*s; /openapi.json lists them",
                    SLICE_SHOWN(exchange->path));
    }
    add_methods_header(reply, "Allow", methods);
    exchange->shared_header_bytes = reply->headers.size;
    if (exchange->call.request.method != HTTP_OPTIONS) {
        return FAIL(error, ERROR_METHOD_NOT_ALLOWED, "%.*s does not take %s; see the Allow header",
                    SLICE_SHOWN(exchange->path), llhttp_method_name(exchange->call.request.method));
    }
    add_methods_header(reply, "Access-Control-Allow-Methods", methods);
    reply_add_header(reply, "Access-Control-Allow-Headers", SLICE("Authorization, *"));
    reply_add_header(reply, "Access-Control-Max-Age", SLICE("600"));
    exchange->next_handler = handle_options;
    return true;
}

static bool take_captures(struct exchange *exchange, struct captures captures,
                          struct error *error) {
    exchange->collection = captures.collection;
    if (captures.collection.data && !collection_name_check(captures.collection, error)) {
        return false;
    }
    exchange->fence = captures.fence;
    if (captures.fence.data && !fence_name_check(captures.fence, error)) {
        return false;
    }
    if (!captures.id.data) {
        return true;
    }
    if (!url_decode(&exchange->id, captures.id, false, error)) {
        return false;
    }
    return point_id_check(buffer_slice(&exchange->id), error);
}

/* Such as "bytes 0-9/10". */
static bool is_whole_range(struct slice range, uint64_t announced_bytes) {
    uint64_t last;
    uint64_t size;
    return slice_is_caseless(slice_cut(&range, '-'), "bytes 0") &&
           number_parse_unsigned(slice_cut(&range, '/'), &last) &&
           number_parse_unsigned(range, &size) && last + 1 == size &&
           (announced_bytes == 0 || announced_bytes == size);
}

/* Whether the route writes one point, or a collection itself. */
static bool takes_conditions(const struct exchange *exchange) {
    return exchange->id.size > 0 || strcmp(exchange->route->pattern, "/v1/{c}") == 0;
}

/* What would be ignored here could make a request do far more than was meant. */
static bool check_for_mistakes(const struct exchange *exchange, struct error *error) {
    const struct request *request = &exchange->call.request;
    if (request->method == HTTP_DELETE && exchange->id.size == 0 && exchange->fence.size == 0 &&
        exchange->path.data[exchange->path.size - 1] == '/') {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "the path ends in /, as if a part were missing; leave it out to %s %.*s",
                    exchange->route->handle == handle_drop ? "drop" : "delete by query in",
                    SLICE_SHOWN(exchange->collection));
    }
    if (conditions_are_given(request) && routes_writes(exchange->route) &&
        !takes_conditions(exchange)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s %.*s takes neither If-Match nor If-None-Match; they are for one %s, at "
                    "/v1/%.*s/%ss/ID",
                    llhttp_method_name(request->method), SLICE_SHOWN(exchange->path),
                    kind_noun(exchange->collection_kind), SLICE_SHOWN(exchange->collection),
                    kind_noun(exchange->collection_kind));
    }
    struct slice range = request_header(request, HEADER_CONTENT_RANGE);
    if (request->has_body && range.size > 0 && !is_whole_range(range, request->announced_bytes)) {
        return FAIL(error, ERROR_BAD_REQUEST,
                    "the body is only a part (Content-Range: %.*s), and an upload cannot be "
                    "resumed; send all of it",
                    SLICE_SHOWN(range));
    }
    if (exchange->route->body != BODY_NONE || request->announced_bytes <= BODY_NONE) {
        return true;
    }
    return FAIL(error, ERROR_BAD_BODY, "%s %.*s takes no body; any parameters go in the URL",
                llhttp_method_name(request->method), SLICE_SHOWN(exchange->path));
}

static uint64_t body_max_bytes(enum body body, const struct settings *settings) {
    if (body == BODY_UPLOAD) {
        return settings->max_upload_bytes;
    }
    return body == BODY_BATCH ? settings->max_batch_bytes : body;
}

bool routes_admit(struct exchange *exchange, struct error *error) {
    struct request *request = &exchange->call.request;
    struct captures captures;
    split_url(exchange);
    unsigned methods = find_route(exchange, &captures);
    const struct route *route = exchange->route;
    bool has_right = access_check(exchange->server->access, request,
                                  route ? route->right : RIGHT_NONE, &exchange->call.reply, error);
    exchange->shared_header_bytes = exchange->call.reply.headers.size;
    if (!has_right) {
        return false;
    }
    if (!route) {
        return admit_unrouted(exchange, methods, error);
    }
    exchange->next_handler = route->handle;
    exchange->collection_kind = kind_of(route);
    exchange->is_upload = route->body == BODY_UPLOAD || route->body == BODY_BATCH;
    if (route->body == BODY_BATCH) {
        exchange->batch_share = disk_share_new(&exchange->server->batch_quota);
        request->body.share = exchange->batch_share;
    }
    request->body_max_bytes = body_max_bytes(route->body, exchange->server->settings);
    if (!take_captures(exchange, captures, error) || !check_for_mistakes(exchange, error) ||
        !body_check_coding(request, error)) {
        return false;
    }
    if (request->announced_bytes > request->body_max_bytes) {
        return request_fail_too_large(request, error);
    }
    return true;
}
