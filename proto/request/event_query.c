#include "proto/request/event_query.h"

#include "base/memory.h"
#include "base/spelling.h"
#include "index/names.h"
#include "proto/number.h"
#include "proto/request/parameters.h"
#include "proto/request/url.h"

typedef bool setter(struct event_query *query, const char *name, struct slice text,
                    struct error *error);

void event_query_free(struct event_query *query) {
    event_filter_free(&query->filter);
    buffer_free(&query->scope);
    buffer_free(&query->for_search);
}

static bool set_after(struct event_query *query, const char *name, struct slice text,
                      struct error *error) {
    query->has_after = true;
    if (!number_parse_unsigned(slice_trim(text), &query->after) || query->after > INT64_MAX) {
        return FAIL(
            error, ERROR_BAD_PARAMETER,
            "%s must be the seq of an event, or 0 for the oldest that is kept, got \"%.*s\"", name,
            SLICE_SHOWN(text));
    }
    return true;
}

static bool set_fence(struct event_query *query, const char *name, struct slice text,
                      struct error *error) {
    (void)name;
    do {
        struct slice fence = slice_cut(&text, ',');
        if (!fence_name_check(fence, error)) {
            return false;
        }
        id_set_add(&query->filter.fences, fence);
    } while (text.size > 0);
    return true;
}

static bool set_id(struct event_query *query, const char *name, struct slice text,
                   struct error *error) {
    if (text.size == 0 || text.size > ID_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be an id of 1 to %d bytes", name,
                    ID_MAX_BYTES);
    }
    buffer_append_text(&query->scope, name);
    buffer_append_sized8(&query->scope, text);
    id_set_add(strcmp(name, "zone") == 0 ? &query->filter.zones : &query->filter.ids, text);
    return true;
}

static bool set_type(struct event_query *query, const char *name, struct slice text,
                     struct error *error) {
    do {
        struct slice typed = slice_trim(slice_cut(&text, ','));
        unsigned type = 0;
        while (type < EVENT_TYPE_COUNT && !slice_is_caseless(typed, EVENT_TYPE_NAMES[type])) {
            type++;
        }
        if (type == EVENT_TYPE_COUNT) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "%s must be enter, exit, dwell or cross, got \"%.*s\"", name,
                        SLICE_SHOWN(typed));
        }
        query->filter.types |= 1U << type;
    } while (text.size > 0);
    return true;
}

static bool set_wait(struct event_query *query, const char *name, struct slice text,
                     struct error *error) {
    if (!number_parse_duration(text, &query->wait_ms) || query->wait_ms > EVENT_WAIT_MAX_MS) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s must be a time such as 500ms or 30s, up to 1h, got \"%.*s\"", name,
                    SLICE_SHOWN(text));
    }
    return true;
}

static bool set_follow(struct event_query *query, const char *name, struct slice text,
                       struct error *error) {
    return parameter_read_switch(name, text, &query->follows, error);
}

static bool pass_to_search(struct event_query *query, const char *name, struct slice text,
                           struct error *error) {
    (void)error;
    buffer_printf(&query->for_search, "%s=", name);
    url_encode(&query->for_search, text, "");
    buffer_append_byte(&query->for_search, '&');
    return true;
}

enum { FOR_EVENTS = 1, FOR_MEMBERS = 2, FOR_BOTH = 3, REPEATS = 4 };

static const struct {
    const char *name;
    unsigned uses;
    setter *set;
} PARAMETERS[] = {
    {"after", FOR_EVENTS, set_after},         {"fence", FOR_EVENTS | REPEATS, set_fence},
    {"zone", FOR_BOTH | REPEATS, set_id},     {"id", FOR_BOTH | REPEATS, set_id},
    {"type", FOR_EVENTS | REPEATS, set_type}, {"wait", FOR_EVENTS, set_wait},
    {"follow", FOR_EVENTS, set_follow},       {"limit", FOR_BOTH, pass_to_search},
    {"cursor", FOR_MEMBERS, pass_to_search},  {"fields", FOR_BOTH | REPEATS, pass_to_search},
    {"format", FOR_BOTH, pass_to_search},     {"pretty", FOR_BOTH, pass_to_search},
};

struct reading {
    struct event_query *query;
    unsigned use;
    unsigned given;
};

static bool fail_unknown(const struct reading *reading, struct slice name, struct error *error) {
    struct suggestion suggestion = {.typed = name};
    struct buffer names = {0};
    for (size_t at = 0; at < COUNT_OF(PARAMETERS); at++) {
        if (PARAMETERS[at].uses & reading->use) {
            suggestion_offer(&suggestion, PARAMETERS[at].name);
            buffer_printf(&names, "%s%s", names.size > 0 ? ", " : "", PARAMETERS[at].name);
        }
    }
    error_set(error, ERROR_BAD_PARAMETER, "unknown parameter \"%.*s\"; %s%s%sthis route takes %s",
              SLICE_SHOWN(name), suggestion.name ? "did you mean " : "",
              suggestion.name ? suggestion.name : "", suggestion.name ? "? Otherwise " : "",
              buffer_text(&names));
    buffer_free(&names);
    return false;
}

static bool read_pair(void *context, struct slice name, struct slice text, struct error *error) {
    struct reading *reading = context;
    for (size_t at = 0; at < COUNT_OF(PARAMETERS); at++) {
        if (!(PARAMETERS[at].uses & reading->use) || !slice_is(name, PARAMETERS[at].name)) {
            continue;
        }
        if (reading->given >> at & 1 && !(PARAMETERS[at].uses & REPEATS)) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s is given more than once",
                        PARAMETERS[at].name);
        }
        reading->given |= 1U << at;
        return PARAMETERS[at].set(reading->query, PARAMETERS[at].name, text, error);
    }
    return fail_unknown(reading, name, error);
}

/* A browser that reconnects repeats its first URL, so Last-Event-ID goes before `after`. */
static bool settle_stream(struct event_query *query, struct search *search, struct slice accept,
                          struct slice last_event_id, struct error *error) {
    bool has_format = search_has(search, PARAMETER_FORMAT);
    query->is_server_sent = !has_format && accept_asks_for_event_stream(accept);
    query->follows |= query->is_server_sent;
    if (query->follows && has_format && search->values.format != FORMAT_NDJSON) {
        return FAIL(error, ERROR_BAD_PARAMETER, "follow gives NDJSON, and no other format");
    }
    if (query->follows && query->wait_ms > 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "a stream waits without end, so it takes no wait");
    }
    search->values.format = query->follows ? FORMAT_NDJSON : search->values.format;
    query->is_resumed = last_event_id.size > 0;
    return !query->is_resumed || set_after(query, "Last-Event-ID", last_event_id, error);
}

bool event_query_read(struct event_query *query, struct search *search, struct search_input input,
                      struct slice last_event_id, struct error *error) {
    struct reading reading = {query, query->is_for_members ? FOR_MEMBERS : FOR_EVENTS, 0};
    if (!url_each_pair(input.query_string, &search->scratch, read_pair, &reading, error)) {
        return false;
    }
    event_filter_finish(&query->filter);
    buffer_append(&query->scope, input.collection);
    input.kind = SEARCH_POINTS;
    input.collection = buffer_slice(&query->scope);
    input.query_string = buffer_slice(&query->for_search);
    if (!search_read(search, &input, error)) {
        return false;
    }
    return query->is_for_members ||
           settle_stream(query, search, input.accept, last_event_id, error);
}
