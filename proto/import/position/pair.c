#include "proto/import/position/pair.h"

#include "base/memory.h"
#include "proto/geometry/reader.h"
#include "proto/import/position/angle.h"
#include "proto/import/position/coordinate.h"

static bool take_keyword(struct slice *rest, const char *keyword) {
    bool found = slice_is_caseless(slice_head(*rest, strlen(keyword)), keyword);
    if (found) {
        *rest = slice_trim(slice_after(*rest, strlen(keyword)));
    }
    return found;
}

struct wkt {
    enum geometry_type type;
    bool has_measure_only; /* POINT M: the third number is no altitude */
    struct slice body;     /* from the first bracket; empty for EMPTY */
};

static bool parse_wkt(struct slice text, struct wkt *wkt) {
    text = slice_trim(text);
    if (take_keyword(&text, "SRID=")) {
        slice_cut(&text, ';');
    }
    for (enum geometry_type type = GEOMETRY_POINT; type <= GEOMETRY_COLLECTION; type++) {
        if (take_keyword(&text, geometry_type_name(type))) {
            bool has_z = take_keyword(&text, "Z");
            bool has_m = take_keyword(&text, "M");
            bool is_empty = slice_is_caseless(text, "EMPTY");
            *wkt = (struct wkt){type, has_m && !has_z, is_empty ? SLICE("") : text};
            return is_empty || slice_starts_with(text, SLICE("("));
        }
    }
    return false;
}

bool pair_is_wkt(struct slice text) {
    struct wkt wkt;
    return parse_wkt(text, &wkt);
}

static struct slice without_brackets(struct slice text) {
    for (text = slice_trim(text); text.size >= 2;) {
        char last = text.data[text.size - 1];
        if (!(text.data[0] == '(' && last == ')') && !(text.data[0] == '[' && last == ']')) {
            break;
        }
        text = slice_trim((struct slice){text.data + 1, text.size - 2});
    }
    return text;
}

static struct slice take_token(struct slice *rest) {
    struct slice token = slice_cut(rest, ' ');
    *rest = slice_trim(*rest);
    return token;
}

static enum row_outcome read_halves(struct import_job *job, struct slice lat, struct slice lon,
                                    struct point *point, struct error *error) {
    enum axis failed;
    bool ok = coordinates_read(job, lat, lon, point, &failed, error);
    return ok ? ROW_POINT : ROW_BAD;
}

static enum row_outcome read_wkt(struct import_job *job, struct wkt wkt,
                                 struct coordinate_pair *pair, struct error *error) {
    if (wkt.body.size == 0) {
        return ROW_NO_COORDINATES;
    }
    bool has_comma = slice_contains(wkt.body, SLICE(","));
    if (wkt.type != GEOMETRY_POINT && (wkt.type != GEOMETRY_MULTI_POINT || has_comma)) {
        error_set(error, ERROR_BAD_BODY, "the geometry must be a POINT, got %s",
                  geometry_type_name(wkt.type));
        return ROW_NOT_A_POINT;
    }
    struct slice rest = without_brackets(wkt.body);
    struct slice x = take_token(&rest);
    struct slice y = take_token(&rest);
    struct slice z = take_token(&rest);
    if (has_comma || y.size == 0 || (z.size > 0 && !number_parse(z, &pair->altitude))) {
        error_set(error, ERROR_BAD_BODY, "a WKT point must be POINT (lon lat), got POINT %.*s",
                  SLICE_SHOWN(wkt.body));
        return ROW_BAD;
    }
    pair->has_altitude = z.size > 0 && !wkt.has_measure_only;
    return read_halves(job, y, x, &pair->point, error);
}

struct halves {
    struct ascii_text plain;
    struct slice first; /* both point into `plain` */
    struct slice second;
    char first_hemisphere;
    struct slice altitude;
};

/* Counts the places where `mark` parts `text` into two angles, and keeps the last. */
static size_t count_splits(struct slice text, struct slice mark, struct halves *halves) {
    size_t count = 0;
    for (size_t at = 1; at < text.size; at++) {
        if (!slice_starts_with(slice_after(text, at), mark) || text.data[at - 1] == ' ') {
            continue;
        }
        struct slice first = slice_head(text, at);
        struct slice second = slice_trim(slice_after(text, at + mark.size));
        struct angle angles[2];
        if (angle_parse(first, &angles[0]) && angle_parse(second, &angles[1]) &&
            !angles[0].hemisphere == !angles[1].hemisphere) {
            halves->first = first;
            halves->second = second;
            halves->first_hemisphere = angles[0].hemisphere;
            count++;
        }
    }
    return count;
}

/* One angle of ISO 6709 has no marks: the number of digits tells +4230 (42°30') from +42.5. Writes
 * it with colons, and returns how many parts it has, or 0. */
static size_t take_iso_angle(struct slice *rest, size_t degree_digits, char **out,
                             struct slice *angle) {
    if (rest->size == 0 || (rest->data[0] != '+' && rest->data[0] != '-')) {
        return 0;
    }
    const char *start = *out;
    *(*out)++ = rest->data[0];
    *rest = slice_after(*rest, 1);
    struct slice digits = slice_take_digits(rest);
    size_t extra = digits.size - degree_digits;
    if (extra != 0 && extra != 2 && extra != 4) {
        return 0;
    }
    for (size_t at = 0; at < digits.size; at++) {
        if (at >= degree_digits && (at - degree_digits) % 2 == 0) {
            *(*out)++ = ':';
        }
        *(*out)++ = digits.data[at];
    }
    if (slice_starts_with(*rest, SLICE("."))) {
        *rest = slice_after(*rest, 1);
        *(*out)++ = '.';
        *out = slice_copy(*out, slice_take_digits(rest));
    }
    *angle = slice_between(start, *out);
    return 1 + extra / 2;
}

/* Such as +4230+00131 or -33.8688+151.2093+58CRSWGS_84/. The latitude is always first. */
static bool split_iso6709(struct slice text, struct halves *halves) {
    enum { COLONS = 4 };
    char *out = halves->plain.text;
    if (text.size + COLONS > ANGLE_MAX_BYTES) {
        return false;
    }
    size_t parts = take_iso_angle(&text, 2, &out, &halves->first);
    if (parts == 0 || take_iso_angle(&text, 3, &out, &halves->second) != parts) {
        return false;
    }
    struct slice end = slice_cut(&text, '/');
    halves->altitude = slice_cut(&end, 'C');
    halves->first_hemisphere = 'N';
    return text.size == 0 && (end.size == 0 || slice_is(end, "RSWGS_84")) &&
           (halves->altitude.size == 0 || number_parse(halves->altitude, &(double){0}));
}

/* A colon parts degrees from minutes too, so it parts a pair only after a fraction. */
static bool split_at_colon(struct slice text, struct halves *halves) {
    struct slice rest = text;
    struct slice first = slice_cut(&rest, ':');
    struct slice fraction = first;
    slice_cut(&fraction, memchr(first.data, '.', first.size) ? '.' : ',');
    bool is_pair = fraction.size > 0 || slice_starts_with(slice_trim(rest), SLICE("-"));
    return is_pair && !memchr(rest.data, ':', rest.size) &&
           count_splits(text, SLICE(":"), halves) == 1;
}

/* A comma may be decimal and a space may part minutes, so no one delimiter can be assumed. The
 * surest are tried first, and the first that leaves an angle on both sides decides. If it does so
 * in two places, the text is ambiguous and is refused. */
static bool split(struct slice text, struct halves *halves) {
    static const char *const MARKS[] = {";", " ;", "/", " /", ", ", " ,", " ", ","};
    if (split_iso6709(slice_trim(text), halves)) {
        return true;
    }
    halves->altitude = (struct slice){0};
    if (!angle_to_ascii(without_brackets(text), &halves->plain)) {
        return false;
    }
    text = (struct slice){halves->plain.text, halves->plain.size};
    if (split_at_colon(text, halves)) {
        return true;
    }
    for (size_t at = 0; at < COUNT_OF(MARKS); at++) {
        size_t count = count_splits(text, slice_of(MARKS[at]), halves);
        if (count > 0) {
            return count == 1;
        }
    }
    return false;
}

bool pair_is_likely(struct slice text) {
    struct halves halves;
    return pair_is_wkt(text) || split(text, &halves);
}

enum row_outcome pair_read(struct import_job *job, struct slice text, bool is_lon_first,
                           struct coordinate_pair *pair, struct error *error) {
    *pair = (struct coordinate_pair){0};
    struct wkt wkt;
    if (parse_wkt(text, &wkt)) {
        return read_wkt(job, wkt, pair, error);
    }
    if (value_is_missing(text)) {
        return ROW_NO_COORDINATES;
    }
    struct halves halves;
    if (!split(text, &halves)) {
        error_set(error, ERROR_BAD_BODY, "expected \"%s\" or POINT (lon lat), got \"%.*s\"",
                  is_lon_first ? "lon, lat" : "lat, lon", SLICE_SHOWN(text));
        return ROW_BAD;
    }
    pair->has_altitude = number_parse(halves.altitude, &pair->altitude);
    if (halves.first_hemisphere) {
        is_lon_first = halves.first_hemisphere == 'E' || halves.first_hemisphere == 'W';
    }
    return is_lon_first ? read_halves(job, halves.second, halves.first, &pair->point, error)
                        : read_halves(job, halves.first, halves.second, &pair->point, error);
}
