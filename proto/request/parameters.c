#include "proto/request/parameters.h"

#include "base/json_view.h"
#include "base/memory.h"
#include "proto/json_text.h"
#include "proto/number.h"
#include "proto/request/geometry.h"

/* `name` is the one that the user wrote. */
typedef bool setter(struct search *search, const char *name, struct slice text,
                    struct error *error);

static bool set_lat(struct search *search, const char *name, struct slice text,
                    struct error *error) {
    return number_parse_degrees(text, AXIS_LAT, name, &search->values.centre.lat, error);
}

static bool set_lon(struct search *search, const char *name, struct slice text,
                    struct error *error) {
    return number_parse_degrees(text, AXIS_LON, name, &search->values.centre.lon, error);
}

static bool set_from(struct search *search, const char *name, struct slice text,
                     struct error *error) {
    buffer_set(&search->from, text);
    if (text.size == 0 || text.size > ID_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be an id of 1 to %d bytes", name,
                    ID_MAX_BYTES);
    }
    return true;
}

static bool read_metres(const char *name, struct slice text, double *metres, struct error *error) {
    static const struct {
        const char *name;
        double metres;
    } UNITS[] = {{"", 1}, {"m", 1}, {"km", 1000}, {"mi", 1609.344}, {"ft", 0.3048}, {"nmi", 1852}};
    text = slice_trim(text);
    size_t size = text.size;
    while (size > 0 && !byte_is_digit(text.data[size - 1]) && text.data[size - 1] != '.') {
        size--;
    }
    struct slice unit = slice_trim(slice_after(text, size));
    for (size_t at = 0; at < COUNT_OF(UNITS); at++) {
        if (slice_is_caseless(unit, UNITS[at].name) &&
            number_parse(slice_head(text, size), metres) && *metres >= 0) {
            *metres *= UNITS[at].metres;
            return true;
        }
    }
    return FAIL(error, ERROR_BAD_PARAMETER,
                "%s must be a distance of 0 or more, in metres or with a unit (m, km, mi, ft, "
                "nmi), got \"%.*s\"",
                name, SLICE_SHOWN(text));
}

static bool set_radius(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    return read_metres(name, text, &search->values.radius_m, error);
}

static bool set_min_radius(struct search *search, const char *name, struct slice text,
                           struct error *error) {
    return read_metres(name, text, &search->values.min_radius_m, error);
}

static bool set_bbox(struct search *search, const char *name, struct slice text,
                     struct error *error) {
    static const char *const SIDES[] = {"bbox's west", "bbox's south", "bbox's east",
                                        "bbox's north"};
    size_t commas = 0;
    for (size_t at = 0; at < text.size; at++) {
        commas += text.data[at] == ',';
    }
    if (commas != 3) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be west,south,east,north, got \"%.*s\"",
                    name, SLICE_SHOWN(text));
    }
    int32_t sides[4];
    struct slice rest = text;
    for (size_t at = 0; at < 4; at++) {
        if (!number_parse_degrees(slice_cut(&rest, ','), at % 2 ? AXIS_LAT : AXIS_LON, SIDES[at],
                                  &sides[at], error)) {
            return false;
        }
    }
    if (sides[1] > sides[3]) {
        return FAIL(
            error, ERROR_BAD_PARAMETER,
            "%s must be west,south,east,north, but its south is above its north in \"%.*s\"", name,
            SLICE_SHOWN(text));
    }
    int64_t east = sides[2] + (sides[0] > sides[2] ? LON_TURN : 0);
    search->values.bbox = bounds_of_span(sides[0], sides[1], east, sides[3]);
    return true;
}

static bool set_compact_geometry(struct search *search, struct slice compact, struct error *error) {
    struct search_values *values = &search->values;
    values->polygon = geometry_read(compact, &values->polygon_fingerprint, error);
    return values->polygon != NULL;
}

static bool set_geometry(struct search *search, const char *name, struct slice text,
                         struct error *error) {
    struct buffer compact = {0};
    bool is_set = json_text_compact(&compact, text, TEXT_START, error);
    if (is_set) {
        is_set = set_compact_geometry(search, buffer_slice(&compact), error);
    } else {
        error_prefix(error, "%s: ", name);
        error->code = ERROR_BAD_PARAMETER;
    }
    buffer_free(&compact);
    return is_set;
}

static bool set_q(struct search *search, const char *name, struct slice text, struct error *error) {
    (void)name;
    return filter_add_words(&search->filter, text, error);
}

static bool set_where(struct search *search, const char *name, struct slice text,
                      struct error *error) {
    (void)name;
    return filter_add_comparison(&search->filter, text, error);
}

static bool read_whole(const char *name, struct slice text, unsigned least, unsigned most,
                       uint64_t *value, struct error *error) {
    if (!number_parse_unsigned(slice_trim(text), value) || *value < least || *value > most) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s must be a whole number from %u to %u, got \"%.*s\"", name, least, most,
                    SLICE_SHOWN(text));
    }
    return true;
}

static bool set_limit(struct search *search, const char *name, struct slice text,
                      struct error *error) {
    return read_whole(name, text, 1, LIMIT_MAX, &search->values.limit, error);
}

static bool set_offset(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    return read_whole(name, text, 0, OFFSET_MAX, &search->values.offset, error);
}

static bool set_tier(struct search *search, const char *name, struct slice text,
                     struct error *error) {
    return read_whole(name, text, 0, GRID_MAX_TIER, &search->values.tier, error);
}

static bool set_cursor(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    buffer_set(&search->cursor, text);
    /* A script that has lost its cursor must not loop over the first page for ever. */
    if (text.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s is empty; leave it out for the first page",
                    name);
    }
    return true;
}

static bool read_either(const char *name, struct slice text, const char *first, const char *second,
                        bool *is_second, struct error *error) {
    *is_second = slice_is_caseless(text, second);
    if (!*is_second && !slice_is_caseless(text, first)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be %s or %s, got \"%.*s\"", name, first,
                    second, SLICE_SHOWN(text));
    }
    return true;
}

static bool set_order(struct search *search, const char *name, struct slice text,
                      struct error *error) {
    return read_either(name, text, "asc", "desc", &search->values.is_descending, error);
}

static bool set_projection(struct search *search, const char *name, struct slice text,
                           struct error *error) {
    bool is_sinusoidal;
    bool is_read = read_either(name, text, "z", "sinusoidal", &is_sinusoidal, error);
    search->values.projection = is_sinusoidal ? PROJECTION_SINUSOIDAL : PROJECTION_Z;
    return is_read;
}

static bool set_fields(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    struct buffer *fields = &search->fields;
    buffer_set(fields, SLICE("["));
    for (size_t count = 0; text.size > 0; count++) {
        if (count == FIELDS_MAX) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s has more than %d names", name, FIELDS_MAX);
        }
        buffer_append_text(fields, count > 0 ? "," : "");
        json_text_append_string(fields, slice_trim(slice_cut(&text, ',')));
    }
    buffer_append_byte(fields, ']');
    return true;
}

static bool set_format(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    if (!format_of_name(text, &search->values.format)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s must be json, geojson, ndjson or csv, got \"%.*s\"", name,
                    SLICE_SHOWN(text));
    }
    return true;
}

bool parameter_read_switch(const char *name, struct slice text, bool *is_on, struct error *error) {
    if (text.size == 0 || slice_is(text, "1") || slice_is(text, "0")) {
        *is_on = !slice_is(text, "0");
        return true;
    }
    return read_either(name, text, "false", "true", is_on, error);
}

static bool set_explain(struct search *search, const char *name, struct slice text,
                        struct error *error) {
    return parameter_read_switch(name, text, &search->values.explains, error);
}

static bool set_pretty(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    return parameter_read_switch(name, text, &search->values.is_pretty, error);
}

enum {
    BY_DISTANCE = 1 << SEARCH_NEAREST | 1 << SEARCH_RADIUS | 1 << SEARCH_WITHIN,
    OF_POINTS = BY_DISTANCE | 1 << SEARCH_POINTS,
    CENTRED = BY_DISTANCE | 1 << SEARCH_COUNT | 1 << SEARCH_GRID,
    FILTERED = CENTRED | 1 << SEARCH_POINTS,
    PAGED = OF_POINTS | 1 << SEARCH_GRID | 1 << SEARCH_COLLECTIONS,
    EVERYWHERE = (2 << SEARCH_NOTHING) - 1,
};

/* What a JSON array means. */
enum plural { PLURAL_NONE, PLURAL_REPEATS, PLURAL_COMMAS };

/* A row after the first for a parameter is another name for it. */
static const struct definition {
    const char *name;
    enum parameter parameter;
    unsigned kinds;
    enum plural plural;
    setter *set;
} DEFINITIONS[] = {
    {"lat", PARAMETER_LAT, CENTRED, PLURAL_NONE, set_lat},
    {"lon", PARAMETER_LON, CENTRED, PLURAL_NONE, set_lon},
    {"radius", PARAMETER_RADIUS, CENTRED, PLURAL_NONE, set_radius},
    {"limit", PARAMETER_LIMIT, PAGED | 1 << SEARCH_COUNT, PLURAL_NONE, set_limit},
    {"k", PARAMETER_LIMIT, PAGED | 1 << SEARCH_COUNT, PLURAL_NONE, set_limit},
    {"q", PARAMETER_Q, FILTERED, PLURAL_REPEATS, set_q},
    {"where", PARAMETER_WHERE, FILTERED, PLURAL_REPEATS, set_where},
    {"cursor", PARAMETER_CURSOR, PAGED, PLURAL_NONE, set_cursor},
    {"offset", PARAMETER_OFFSET, OF_POINTS, PLURAL_NONE, set_offset},
    {"from", PARAMETER_FROM, CENTRED, PLURAL_NONE, set_from},
    {"min_radius", PARAMETER_MIN_RADIUS, CENTRED, PLURAL_NONE, set_min_radius},
    {"bbox", PARAMETER_BBOX, FILTERED, PLURAL_COMMAS, set_bbox},
    {"geometry", PARAMETER_GEOMETRY, FILTERED, PLURAL_NONE, set_geometry},
    {"order", PARAMETER_ORDER, BY_DISTANCE, PLURAL_NONE, set_order},
    {"tier", PARAMETER_TIER, 1 << SEARCH_GRID, PLURAL_NONE, set_tier},
    {"projection", PARAMETER_PROJECTION, 1 << SEARCH_GRID, PLURAL_NONE, set_projection},
    {"fields", PARAMETER_FIELDS, OF_POINTS | 1 << SEARCH_ONE_POINT, PLURAL_COMMAS, set_fields},
    {"format", PARAMETER_FORMAT, FILTERED | 1 << SEARCH_ONE_POINT, PLURAL_NONE, set_format},
    {"explain", PARAMETER_EXPLAIN, CENTRED, PLURAL_NONE, set_explain},
    {"pretty", PARAMETER_PRETTY, EVERYWHERE, PLURAL_NONE, set_pretty},
    {"latitude", PARAMETER_LAT, CENTRED, PLURAL_NONE, set_lat},
    {"longitude", PARAMETER_LON, CENTRED, PLURAL_NONE, set_lon},
    {"lng", PARAMETER_LON, CENTRED, PLURAL_NONE, set_lon},
};

static bool applies(const struct definition *definition, const struct search *search) {
    return definition->kinds >> search->values.kind & 1;
}

static void fail_unknown(const struct search *search, struct slice name, struct error *error) {
    struct buffer known = {0};
    for (size_t at = 0; at < COUNT_OF(DEFINITIONS); at++) {
        if (applies(&DEFINITIONS[at], search)) {
            buffer_printf(&known, "%s%s", known.size ? ", " : "", DEFINITIONS[at].name);
        }
    }
    error_set(error, ERROR_BAD_PARAMETER, "unknown parameter \"%.*s\"; this route takes %s",
              SLICE_SHOWN(name), buffer_text(&known));
    buffer_free(&known);
}

static const struct definition *find(const struct search *search, struct slice name,
                                     struct error *error) {
    for (size_t at = 0; name.size > 0 && at < COUNT_OF(DEFINITIONS); at++) {
        const struct definition *definition = &DEFINITIONS[at];
        if (definition->name[0] == name.data[0] && slice_is(name, definition->name) &&
            applies(definition, search)) {
            return definition;
        }
    }
    fail_unknown(search, name, error);
    return NULL;
}

static bool mark_given(struct search *search, const struct definition *definition,
                       struct error *error) {
    if (search_has(search, definition->parameter) && definition->plural != PLURAL_REPEATS) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s is given more than once", definition->name);
    }
    search->values.given |= 1U << definition->parameter;
    return true;
}

bool parameter_set_text(struct search *search, struct slice name, struct slice text,
                        struct error *error) {
    const struct definition *definition = find(search, name, error);
    if (!definition || !mark_given(search, definition, error)) {
        return false;
    }
    return definition->set(search, definition->name, text, error);
}

static bool append_scalar(struct buffer *text, const struct definition *definition,
                          struct slice value, struct error *error) {
    if (json_view_is_object(value) || json_view_is_array(value)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be a string or a number, got %.*s",
                    definition->name, SLICE_SHOWN(value));
    }
    json_view_unescape(text, json_view_is_string(value) ? json_view_inside(value) : value);
    return true;
}

static bool set_array(struct search *search, const struct definition *definition,
                      struct slice array, struct error *error) {
    struct buffer *text = &search->scratch;
    bool repeats = definition->plural == PLURAL_REPEATS;
    struct slice element;
    for (struct json_items items = json_view_items(array);
         json_view_next_element(&items, &element);) {
        if (!append_scalar(text, definition, element, error)) {
            return false;
        }
        if (repeats) {
            if (!definition->set(search, definition->name, buffer_slice(text), error)) {
                return false;
            }
            text->size = 0;
        } else if (items.rest.size > 0) {
            buffer_append_byte(text, ',');
        }
    }
    if (repeats) {
        return true;
    }
    return definition->set(search, definition->name, buffer_slice(text), error);
}

bool parameter_set_json(struct search *search, struct slice name, struct slice value,
                        struct error *error) {
    const struct definition *definition = find(search, name, error);
    if (!definition) {
        return false;
    }
    if (json_view_is_null(value)) {
        return true;
    }
    if (!mark_given(search, definition, error)) {
        return false;
    }
    search->scratch.size = 0;
    if (definition->parameter == PARAMETER_GEOMETRY && !json_view_is_string(value)) {
        return set_compact_geometry(search, value, error);
    }
    if (definition->plural != PLURAL_NONE && json_view_is_array(value)) {
        return set_array(search, definition, value, error);
    }
    if (!append_scalar(&search->scratch, definition, value, error)) {
        return false;
    }
    return definition->set(search, definition->name, buffer_slice(&search->scratch), error);
}
