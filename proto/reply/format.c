#include "proto/reply/format.h"

#include <math.h>

#include "base/memory.h"
#include "proto/number.h"

/* Clients send a handful. A header could hold 30,000, and is read on the event loop. */
enum { ACCEPT_MAX_RANGES = 256 };

static const struct {
    const char *name;
    const char *media_type;
} FORMATS[] = {
    [FORMAT_JSON] = {"json", "application/json"},
    [FORMAT_GEOJSON] = {"geojson", "application/geo+json"},
    [FORMAT_NDJSON] = {"ndjson", "application/x-ndjson"},
    [FORMAT_CSV] = {"csv", "text/csv; charset=utf-8"},
};

bool format_of_name(struct slice name, enum format *format) {
    for (unsigned at = 0; at < COUNT_OF(FORMATS); at++) {
        if (slice_is_caseless(name, FORMATS[at].name)) {
            *format = at;
            return true;
        }
    }
    return false;
}

/* How closely a range of an Accept header names a format. */
enum specificity { NAMES_OTHER, NAMES_ANY, NAMES_TYPE, NAMES_EXACTLY };

static enum specificity specificity_of(struct slice range, enum format format) {
    const char *known = FORMATS[format].media_type;
    if ((range.size == strcspn(known, ";") &&
         strncasecmp(slice_text(range), known, range.size) == 0) ||
        (format == FORMAT_NDJSON && slice_is_caseless(range, "application/ndjson"))) {
        return NAMES_EXACTLY;
    }
    if (slice_is_caseless(range, format == FORMAT_CSV ? "text/*" : "application/*")) {
        return NAMES_TYPE;
    }
    return slice_is(range, "*/*") ? NAMES_ANY : NAMES_OTHER;
}

static double quality_of(struct slice parameters) {
    while (parameters.size > 0) {
        struct slice value = slice_cut(&parameters, ';');
        double quality;
        if (slice_is_caseless(slice_trim(slice_cut(&value, '=')), "q") &&
            number_parse(slice_trim(value), &quality)) {
            return quality;
        }
    }
    return 1;
}

/* What the header says of one format: the most specific range counts (RFC 9110, 12.5.1). */
struct preference {
    double quality;
    enum specificity specificity;
    size_t position;
};

static bool is_preferred(struct preference a, struct preference b) {
    if (a.quality != b.quality) {
        return a.quality > b.quality;
    }
    return a.specificity != b.specificity ? a.specificity > b.specificity : a.position < b.position;
}

enum format format_of_accept(struct slice accept, enum format usual) {
    if (accept.size == 0 || slice_is(accept, "*/*")) {
        return usual;
    }
    struct preference preferences[COUNT_OF(FORMATS)] = {0};
    for (size_t position = 0; accept.size > 0 && position < ACCEPT_MAX_RANGES; position++) {
        struct slice parameters = slice_cut(&accept, ',');
        struct slice range = slice_trim(slice_cut(&parameters, ';'));
        for (unsigned format = 0; format < COUNT_OF(FORMATS); format++) {
            enum specificity specificity = specificity_of(range, format);
            if (specificity > preferences[format].specificity) {
                preferences[format] =
                    (struct preference){quality_of(parameters), specificity, position};
            }
        }
    }
    enum format best = usual;
    for (unsigned format = 0; format < COUNT_OF(FORMATS); format++) {
        if (preferences[format].quality > 0 &&
            is_preferred(preferences[format], preferences[best])) {
            best = format;
        }
    }
    return best;
}

bool accept_asks_for_event_stream(struct slice accept) {
    for (size_t count = 0; accept.size > 0 && count < ACCEPT_MAX_RANGES; count++) {
        struct slice parameters = slice_cut(&accept, ',');
        if (slice_is_caseless(slice_trim(slice_cut(&parameters, ';')), EVENT_STREAM_MEDIA_TYPE)) {
            return quality_of(parameters) > 0;
        }
    }
    return false;
}

bool accept_encoding_prefers_gzip(struct slice accept_encoding) {
    double gzip = NAN; /* while it is not named */
    double identity = NAN;
    double others = 0;
    for (size_t count = 0; accept_encoding.size > 0 && count < ACCEPT_MAX_RANGES; count++) {
        struct slice parameters = slice_cut(&accept_encoding, ',');
        struct slice coding = slice_trim(slice_cut(&parameters, ';'));
        if (slice_is_caseless(coding, "gzip") || slice_is_caseless(coding, "x-gzip")) {
            gzip = quality_of(parameters);
        } else if (slice_is_caseless(coding, "identity")) {
            identity = quality_of(parameters);
        } else if (slice_is(coding, "*")) {
            others = quality_of(parameters);
        }
    }
    gzip = isnan(gzip) ? others : gzip;
    return gzip > 0 && gzip >= (isnan(identity) ? others : identity);
}

const char *format_media_type(enum format format) {
    return FORMATS[format].media_type;
}
