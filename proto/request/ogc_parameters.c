#include "proto/request/ogc_parameters.h"

#include "base/rfc3339.h"
#include "proto/number.h"
#include "proto/request/search.h"

bool ogc_read_limit(const char *name, struct slice text, uint64_t *limit, struct error *error) {
    struct slice rest = slice_trim(text);
    struct slice digits = slice_take_digits(&rest);
    if (!number_parse_unsigned(digits, limit) || *limit > OGC_LIMIT_MAX) {
        *limit = OGC_LIMIT_MAX;
    }
    if (digits.size == 0 || rest.size > 0 || *limit == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be a whole number from 1 on, got \"%.*s\"",
                    name, SLICE_SHOWN(text));
    }
    return true;
}

static bool is_open_end(struct slice text) {
    return text.size == 0 || slice_is(text, "..");
}

/* GDAL and QGIS also send bare dates, and times without an offset. */
static bool is_instant(struct slice text) {
    static const char *const ENDINGS[] = {"", "Z", "T00:00:00Z", NULL};
    struct buffer whole = {0};
    bool is_read = false;
    for (const char *const *ending = ENDINGS; *ending && !is_read; ending++) {
        int64_t unix_ms;
        buffer_set(&whole, text);
        buffer_append_text(&whole, *ending);
        is_read = rfc3339_parse(buffer_slice(&whole), &unix_ms);
    }
    buffer_free(&whole);
    return is_read;
}

bool ogc_check_datetime(const char *name, struct slice text, struct error *error) {
    struct slice end = text;
    struct slice start = slice_cut(&end, '/');
    if (is_open_end(start) ? is_instant(end)
                           : is_instant(start) && (is_open_end(end) || is_instant(end))) {
        return true;
    }
    return FAIL(error, ERROR_BAD_PARAMETER,
                "%s must be a time such as 2030-01-31T12:00:00Z, or START/END with .. for an open "
                "end, got \"%.*s\"",
                name, SLICE_SHOWN(text));
}

bool ogc_drop_heights(struct slice *bbox, struct buffer *room, struct error *error) {
    enum { WITH_HEIGHTS = 6, BOTTOM = 2, TOP = 5 };
    size_t count = 1;
    for (size_t at = 0; at < bbox->size; at++) {
        count += bbox->data[at] == ',';
    }
    if (count != WITH_HEIGHTS) {
        return true;
    }
    struct slice rest = *bbox;
    room->size = 0;
    for (size_t at = 0; at < WITH_HEIGHTS; at++) {
        struct slice number = slice_cut(&rest, ',');
        double height;
        if (at != BOTTOM && at != TOP) {
            buffer_append_text(room, at > 0 ? "," : "");
            buffer_append(room, number);
        } else if (!number_parse(slice_trim(number), &height)) {
            return FAIL(error, ERROR_BAD_PARAMETER, "bbox's heights must be numbers, got \"%.*s\"",
                        SLICE_SHOWN(number));
        }
    }
    *bbox = buffer_slice(room);
    return true;
}
