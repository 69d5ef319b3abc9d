#include "proto/reply/format.h"

#include "base/memory.h"
#include "proto/number.h"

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

static bool names(struct slice media_type, enum format format) {
    const char *known = FORMATS[format].media_type;
    return (media_type.size == strcspn(known, ";") &&
            strncasecmp(media_type.data, known, media_type.size) == 0) ||
           (format == FORMAT_NDJSON && slice_is_caseless(media_type, "application/ndjson"));
}

static double quality_of(struct slice parameters) {
    double quality = 1;
    while (parameters.size > 0) {
        struct slice parameter = slice_trim(slice_cut(&parameters, ';'));
        if (slice_starts_with(parameter, SLICE("q="))) {
            number_parse(slice_after(parameter, 2), &quality);
        }
    }
    return quality;
}

enum format format_of_accept(struct slice accept) {
    enum format best = FORMAT_JSON;
    double best_quality = 0;
    while (accept.size > 0) {
        struct slice parameters = slice_cut(&accept, ',');
        struct slice media_type = slice_trim(slice_cut(&parameters, ';'));
        for (unsigned format = 0; format < COUNT_OF(FORMATS); format++) {
            if (names(media_type, format) && quality_of(parameters) > best_quality) {
                best = format;
                best_quality = quality_of(parameters);
            }
        }
    }
    return best;
}

const char *format_media_type(enum format format) {
    return FORMATS[format].media_type;
}
