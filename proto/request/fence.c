#include "proto/request/fence.h"

#include "base/memory.h"
#include "base/spelling.h"
#include "index/geo/shape_builder.h"
#include "index/names.h"
#include "proto/json_text.h"
#include "proto/number.h"
#include "proto/request/parameters.h"
#include "proto/request/url.h"
#include "proto/webhook_signature.h"

/* `value` is compact JSON, and not null. */
typedef bool member_reader(struct fence_request *request, const char *name, struct slice value,
                           struct error *error);

static bool read_members(struct fence_request *request, struct slice object, struct error *error);

/* Of a string, or else as it is written. It lasts until the next call. */
static struct slice text_of(struct fence_request *request, struct slice value) {
    request->text.size = 0;
    json_view_unescape(&request->text,
                       json_view_is_string(value) ? json_view_inside(value) : value);
    return buffer_slice(&request->text);
}

static bool pass_to_search(struct fence_request *request, const char *name, struct slice value,
                           struct error *error) {
    (void)error;
    json_view_append_key(&request->for_search, slice_of(name));
    buffer_append(&request->for_search, value);
    return true;
}

static bool read_zones(struct fence_request *request, const char *name, struct slice value,
                       struct error *error) {
    if (json_view_is_object(value)) {
        return read_members(request, value, error);
    }
    struct slice text = text_of(request, value);
    if (json_view_is_string(value) && slice_contains(text, SLICE("/"))) {
        return pass_to_search(request, "shape", value, error);
    }
    if (!json_view_is_string(value) || !collection_name_check(text, error)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s must be the name of one collection of shapes, got %.*s", name,
                    SLICE_SHOWN(value));
    }
    buffer_set(&request->zones, text);
    return true;
}

/* Adds a string or a number, or an array of them, to an array of strings. */
static bool add_texts(struct buffer *array, const char *name, struct slice value,
                      struct error *error) {
    struct json_items items =
        json_view_is_array(value) ? json_view_items(value) : (struct json_items){value};
    for (struct slice each; json_view_next_element(&items, &each);) {
        bool is_string = json_view_is_string(each);
        if (!is_string && !json_view_is_number(each)) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "%s must be a string or an array of strings, got %.*s", name,
                        SLICE_SHOWN(value));
        }
        bool is_first = array->size == 0;
        array->size -= !is_first; /* opens it again */
        buffer_append_text(array, is_first ? "[\"" : ",\"");
        buffer_append(array, is_string ? json_view_inside(each) : each);
        buffer_append_text(array, "\"]");
    }
    return true;
}

static bool read_condition(struct fence_request *request, const char *name, struct slice value,
                           struct error *error) {
    struct buffer *array = strcmp(name, "where") == 0 ? &request->where
                           : strcmp(name, "q") == 0   ? &request->q
                                                      : &request->q_fields;
    return add_texts(array, name, value, error);
}

static bool check_metres(const char *name, double metres, struct error *error) {
    if (metres > SHAPE_MAX_RADIUS_M) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be at most %d km", name,
                    SHAPE_MAX_RADIUS_M / 1000);
    }
    return true;
}

static bool read_margin(struct fence_request *request, const char *name, struct slice value,
                        struct error *error) {
    return number_parse_metres(text_of(request, value), name, &request->fence.margin_m, error) &&
           check_metres(name, request->fence.margin_m, error);
}

static bool read_time(struct fence_request *request, const char *name, struct slice value,
                      struct error *error) {
    uint64_t time_ms;
    if (!number_parse_duration(text_of(request, value), &time_ms) || time_ms > FENCE_TIME_MAX_MS) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s must be seconds, or a time such as 500ms, 30s, 5m or 2h, up to 366d; got "
                    "%.*s",
                    name, SLICE_SHOWN(value));
    }
    *(strcmp(name, "hold") == 0 ? &request->fence.hold_ms : &request->fence.dwell_ms) =
        (int64_t)time_ms;
    return true;
}

static bool read_cross(struct fence_request *request, const char *name, struct slice value,
                       struct error *error) {
    return parameter_read_switch(name, text_of(request, value), &request->fence.reports_crossings,
                                 error);
}

static bool read_webhook_member(struct fence_request *request, struct slice name,
                                struct slice value, struct error *error) {
    if (slice_is(name, "url") && json_view_is_string(value)) {
        buffer_set(&request->url, text_of(request, value));
        return true;
    }
    if (!slice_is(name, "secret")) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "a webhook takes the strings url and secret, and no such \"%.*s\"",
                    SLICE_SHOWN(name));
    }
    if (json_view_is_null(value)) {
        return true;
    }
    if (!webhook_secret_decode(text_of(request, value), &request->key) ||
        request->key.size > WEBHOOK_KEY_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "webhook.secret must be whsec_ and the base64 of 1 to %d bytes; make one with: "
                    "echo whsec_$(openssl rand -base64 32)",
                    WEBHOOK_KEY_MAX_BYTES);
    }
    if (request->key.size < WEBHOOK_KEY_SAFE_BYTES) {
        warnings_add(&request->warnings,
                     "webhook.secret has fewer than %d bytes, and may be guessed",
                     WEBHOOK_KEY_SAFE_BYTES);
    }
    return true;
}

static bool read_webhook(struct fence_request *request, const char *name, struct slice value,
                         struct error *error) {
    struct json_items items = json_view_items(json_view_is_object(value) ? value : SLICE(""));
    for (struct slice key, member; json_view_next_member(&items, &key, &member);) {
        if (!read_webhook_member(request, key, member, error)) {
            return false;
        }
    }
    if (request->url.size == 0 || request->url.size > WEBHOOK_URL_MAX_BYTES) {
        return FAIL(
            error, ERROR_BAD_PARAMETER,
            "%s must be {\"url\":...,\"secret\":...} in a JSON body, with a url of up to %d "
            "bytes",
            name, WEBHOOK_URL_MAX_BYTES);
    }
    return true;
}

/* The first rows are those that a message lists. Those without a reader are what GET adds, whose
 * reply can be sent back. */
static const struct {
    const char *name;
    member_reader *read;
} MEMBERS[] = {
    {"zones", read_zones},
    {"shape", pass_to_search},
    {"lat", pass_to_search},
    {"lon", pass_to_search},
    {"radius", pass_to_search},
    {"bbox", pass_to_search},
    {"geometry", pass_to_search},
    {"long_edges", pass_to_search},
    {"where", read_condition},
    {"q", read_condition},
    {"q_fields", read_condition},
    {"margin", read_margin},
    {"hold", read_time},
    {"dwell", read_time},
    {"cross", read_cross},
    {"webhook", read_webhook},
    {"latitude", pass_to_search},
    {"longitude", pass_to_search},
    {"lng", pass_to_search},
    {"pretty", pass_to_search},
    {"name", NULL},
    {"delivery", NULL},
    {"warnings", NULL},
};

enum { LISTED_MEMBERS = 16 };

static bool fail_unknown(struct slice name, struct error *error) {
    struct suggestion suggestion = {.typed = name};
    struct buffer names = {0};
    for (size_t at = 0; at < LISTED_MEMBERS; at++) {
        suggestion_offer(&suggestion, MEMBERS[at].name);
        buffer_printf(&names, "%s%s", at > 0 ? ", " : "", MEMBERS[at].name);
    }
    error_set(error, ERROR_BAD_PARAMETER, "unknown member \"%.*s\"; %s%s%s fence takes %s",
              SLICE_SHOWN(name), suggestion.name ? "did you mean " : "",
              suggestion.name ? suggestion.name : "", suggestion.name ? "? A" : "a",
              buffer_text(&names));
    buffer_free(&names);
    return false;
}

/* The number of its row; COUNT_OF(MEMBERS) if there is none. */
static size_t find_member(struct slice name) {
    size_t at = 0;
    while (at < COUNT_OF(MEMBERS) && !slice_is(name, MEMBERS[at].name)) {
        at++;
    }
    return at;
}

static bool read_member(struct fence_request *request, struct slice name, struct slice value,
                        struct error *error) {
    size_t at = find_member(name);
    if (at == COUNT_OF(MEMBERS)) {
        return fail_unknown(name, error);
    }
    if (!MEMBERS[at].read || json_view_is_null(value)) {
        return true;
    }
    if (request->given >> at & 1 && MEMBERS[at].read != read_condition) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s is given more than once", MEMBERS[at].name);
    }
    request->given |= 1U << at;
    return MEMBERS[at].read(request, MEMBERS[at].name, value, error);
}

/* An object that is itself an area may have members of a fence besides. */
static bool read_members(struct fence_request *request, struct slice object, struct error *error) {
    struct slice name;
    struct slice value;
    bool is_area = json_view_find(object, SLICE("type"), &value) && json_view_is_string(value);
    if (is_area && !read_member(request, SLICE("geometry"), object, error)) {
        return false;
    }
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &name, &value);) {
        if (!(is_area && search_is_geojson_member(name)) &&
            !read_member(request, name, value, error)) {
            return false;
        }
    }
    return true;
}

static bool read_pair(void *request, struct slice name, struct slice text, struct error *error) {
    struct buffer quoted = {0};
    json_text_append_string(&quoted, text);
    bool is_read = read_member(request, name, buffer_slice(&quoted), error);
    buffer_free(&quoted);
    return is_read;
}

/* jansson's message would quote the text at the fault, which may be the secret. */
static bool compact_body(struct buffer *out, struct slice body, struct error *error) {
    if (json_text_check_counts(body, "the body", error) &&
        json_text_compact(out, body, TEXT_START, error)) {
        return true;
    }
    char *quote = strstr(error->message, " near ");
    if (quote && slice_contains(body, SLICE("secret"))) {
        *quote = '\0';
    }
    return false;
}

static bool read_body(struct fence_request *request, struct search *search, struct slice body,
                      struct error *error) {
    body = slice_trim(json_text_without_bom(body));
    if (body.size == 0 || (body.data[0] != '{' && body.data[0] != '[')) {
        return url_each_pair(body, &search->scratch, read_pair, request, error);
    }
    search->compact_body.size = 0;
    if (!compact_body(&search->compact_body, body, error)) {
        return false;
    }
    if (body.data[0] != '{') {
        return FAIL(error, ERROR_BAD_BODY, "the body must be one JSON object");
    }
    return read_members(request, buffer_slice(&search->compact_body), error);
}

static bool read_search(struct fence_request *request, struct search *search, struct error *error) {
    const struct buffer *conditions[] = {&request->where, &request->q, &request->q_fields};
    static const char *const NAMES[] = {"where", "q", "q_fields"};
    for (size_t at = 0; at < COUNT_OF(conditions); at++) {
        if (conditions[at]->size > 0) {
            pass_to_search(request, NAMES[at], buffer_slice(conditions[at]), error);
        }
    }
    buffer_append_byte(&request->for_search, '}');
    struct search_input input = {SEARCH_COUNT, .body = buffer_slice(&request->for_search)};
    if (!search_read(search, &input, error)) {
        return false;
    }
    warnings_move(&request->warnings, &search->warnings);
    return search_has(search, PARAMETER_SHAPE) ||
           search_bind(search, KIND_POINTS, SLICE(""), error);
}

static bool check_has_one_region(const struct fence_request *request, const struct search *search,
                                 struct error *error) {
    int count = (request->zones.size > 0) + search_has(search, PARAMETER_SHAPE) +
                search_has(search, PARAMETER_LAT) + search_has(search, PARAMETER_BBOX) +
                search_has(search, PARAMETER_GEOMETRY);
    if (count != 1) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "a fence needs %sone of: zones (a collection of shapes), shape "
                    "(COLLECTION/ID), lat, lon and radius, bbox, or geometry",
                    count > 1 ? "only " : "");
    }
    if (search_has(search, PARAMETER_SHAPE) && search_has(search, PARAMETER_RADIUS)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "a fence follows a stored shape as it is; give that shape the radius");
    }
    return true;
}

static bool make_shape(struct fence_request *request, const struct search *search,
                       struct error *error) {
    const struct search_values *values = &search->values;
    double radius_m = search_has(search, PARAMETER_RADIUS) ? values->radius_m : 0;
    struct shape_builder builder = {0};
    request->fence.is_bbox = search_has(search, PARAMETER_BBOX);
    buffer_set(&request->shape,
               request->fence.is_bbox
                   ? shape_builder_make_box(&builder, bounds_to_bbox(&values->bbox))
               : search_has_centre(search) ? shape_builder_make_point(&builder, values->centre)
                                           : values->geometry.shape.bytes);
    shape_builder_free(&builder);
    if (request->shape.size > FENCE_SHAPE_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE,
                    "a fence's own geometry has at most about 50,000 vertices; store a larger one "
                    "as a shape, and give shape=COLLECTION/ID");
    }
    if (!check_metres("radius", radius_m, error)) {
        return false;
    }
    shape_set_radius(request->shape.data, request->shape.size, radius_m);
    request->fence.shape = buffer_slice(&request->shape);
    return true;
}

/* A description has the names one by one, and an empty one would be lost when that is put back. */
static bool check_word_fields(struct slice names, struct error *error) {
    struct slice name;
    for (struct json_items items = json_view_items(names); json_view_next_element(&items, &name);) {
        if (json_view_inside(name).size == 0) {
            return FAIL(error, ERROR_BAD_PARAMETER, "q_fields has an empty name");
        }
    }
    return true;
}

bool fence_request_read(struct fence_request *request, struct search *search,
                        struct slice query_string, struct slice body, struct error *error) {
    struct fence *fence = &request->fence;
    buffer_set(&request->for_search, SLICE("{"));
    if (!url_each_pair(query_string, &search->scratch, read_pair, request, error) ||
        !read_body(request, search, body, error) || !read_search(request, search, error) ||
        !check_has_one_region(request, search, error) ||
        !check_word_fields(buffer_slice(&search->filter.word_fields), error)) {
        return false;
    }
    fence->where = buffer_slice(&request->where);
    fence->q = buffer_slice(&request->q);
    fence->q_fields = buffer_slice(&search->filter.word_fields);
    fence->zones = buffer_slice(&request->zones);
    if (search_has(search, PARAMETER_SHAPE)) {
        fence->zone_id = buffer_slice(&search->shape_name);
        fence->zones = slice_cut(&fence->zone_id, '/');
    }
    return fence->zones.size > 0 || make_shape(request, search, error);
}

void fence_request_free(struct fence_request *request) {
    struct buffer *buffers[] = {&request->url,        &request->key,   &request->zones,
                                &request->where,      &request->q,     &request->q_fields,
                                &request->for_search, &request->shape, &request->text};
    for (size_t at = 0; at < COUNT_OF(buffers); at++) {
        buffer_free(buffers[at]);
    }
    warnings_free(&request->warnings);
}
