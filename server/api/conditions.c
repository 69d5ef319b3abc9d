#include "server/api/conditions.h"

#include "base/hash.h"

enum { ETAG_DIGITS = 16 };

static const char HEX_DIGITS[] = "0123456789abcdef";

static const char *const SUFFIXES[] = {[FORMAT_JSON] = "",
                                       [FORMAT_GEOJSON] = "-geojson",
                                       [FORMAT_NDJSON] = "-ndjson",
                                       [FORMAT_CSV] = "-csv"};

/* An element of either header. */
struct entity_tag {
    enum { TAG_MALFORMED, TAG_FOREIGN, TAG_ANY, TAG_OURS } kind;
    uint64_t etag; /* these two of TAG_OURS */
    enum format format;
};

void conditions_add_etag(struct reply *reply, uint64_t etag, enum format format) {
    char digits[ETAG_DIGITS];
    for (size_t at = ETAG_DIGITS; at > 0; etag >>= 4) {
        digits[--at] = HEX_DIGITS[etag & 15];
    }
    buffer_append(&reply->headers, SLICE("ETag: \""));
    buffer_append(&reply->headers, (struct slice){digits, ETAG_DIGITS});
    buffer_append_text(&reply->headers, SUFFIXES[format]);
    buffer_append(&reply->headers, SLICE("\"\r\n"));
}

bool conditions_are_given(const struct request *request) {
    return request->headers[HEADER_IF_MATCH].is_present ||
           request->headers[HEADER_IF_NONE_MATCH].is_present;
}

uint64_t conditions_hash(uint64_t hash, const struct request *request) {
    if (!conditions_are_given(request)) {
        return hash;
    }
    struct slice if_match = request_header(request, HEADER_IF_MATCH);
    hash = hash_number(hash_bytes(hash, if_match), if_match.size);
    return hash_bytes(hash, request_header(request, HEADER_IF_NONE_MATCH));
}

static bool parse_own_tag(struct slice text, struct entity_tag *tag) {
    struct slice digits = slice_cut(&text, '-');
    if (digits.size != ETAG_DIGITS) {
        return false;
    }
    for (size_t at = 0; at < ETAG_DIGITS; at++) {
        const char *digit = memchr(HEX_DIGITS, digits.data[at], sizeof HEX_DIGITS - 1);
        if (!digit) {
            return false;
        }
        tag->etag = tag->etag << 4 | (uint64_t)(digit - HEX_DIGITS);
    }
    if (!format_of_name(slice_cut(&text, '-'), &tag->format)) {
        tag->format = FORMAT_JSON;
    }
    return true;
}

/* Our own tags may come without their quotes, which a shell easily eats. */
static struct entity_tag take_tag(struct slice *list) {
    struct slice text = slice_trim(slice_cut(list, ','));
    if (slice_is(text, "*")) {
        return (struct entity_tag){.kind = TAG_ANY};
    }
    if (slice_starts_with(text, SLICE("W/"))) {
        text = slice_after(text, strlen("W/"));
    }
    bool is_quoted = text.size >= 2 && text.data[0] == '"' && text.data[text.size - 1] == '"';
    if (is_quoted) {
        text = (struct slice){text.data + 1, text.size - 2};
    }
    struct entity_tag tag = {.kind = is_quoted ? TAG_FOREIGN : TAG_MALFORMED};
    if (parse_own_tag(text, &tag)) {
        tag.kind = TAG_OURS;
    }
    return tag;
}

static bool read_condition(const struct request *request, enum header header, const char *name,
                           struct etag_condition *condition, struct error *error) {
    condition->is_set = request->headers[header].is_present;
    if (!condition->is_set) {
        return true;
    }
    struct slice value = request_header(request, header);
    struct slice list = value;
    do {
        struct entity_tag tag = take_tag(&list);
        if (tag.kind == TAG_MALFORMED) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "%s must be * or the ETag that a reply carried, got \"%.*s\"", name,
                        SLICE_SHOWN(value));
        }
        if (tag.kind == TAG_OURS && condition->count == ETAGS_MAX) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s has more than %d ETags", name, ETAGS_MAX);
        }
        if (tag.kind == TAG_OURS) {
            condition->etags[condition->count++] = tag.etag;
        }
        condition->matches_any |= tag.kind == TAG_ANY;
    } while (list.size > 0);
    return true;
}

bool conditions_read(const struct request *request, struct batch_options *options,
                     struct error *error) {
    if (!read_condition(request, HEADER_IF_MATCH, "If-Match", &options->if_match, error)) {
        return false;
    }
    return read_condition(request, HEADER_IF_NONE_MATCH, "If-None-Match", &options->if_none_match,
                          error);
}

/* A NULL format stands for any. */
static bool is_listed(struct slice list, uint64_t etag, const enum format *format) {
    while (list.size > 0) {
        struct entity_tag tag = take_tag(&list);
        if (tag.kind == TAG_ANY ||
            (tag.kind == TAG_OURS && tag.etag == etag && (!format || tag.format == *format))) {
            return true;
        }
    }
    return false;
}

bool conditions_check_read(const struct request *request, uint64_t etag, enum format format,
                           bool *is_unchanged, struct error *error) {
    if (request->headers[HEADER_IF_MATCH].is_present &&
        !is_listed(request_header(request, HEADER_IF_MATCH), etag, NULL)) {
        return FAIL(error, ERROR_PRECONDITION_FAILED,
                    "If-Match failed: the point has another ETag");
    }
    *is_unchanged = is_listed(request_header(request, HEADER_IF_NONE_MATCH), etag, &format);
    return true;
}
