#include "proto/request/parameters.h"

#include "base/json_view.h"
#include "base/memory.h"
#include "base/spelling.h"
#include "index/names.h"
#include "proto/geometry/reader.h"
#include "proto/import/fields.h"
#include "proto/json_text.h"
#include "proto/number.h"
#include "proto/request/geometry.h"
#include "proto/request/ogc_parameters.h"
#include "proto/request/where_warnings.h"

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
    id_set_add(&search->excluded_ids, text);
    return true;
}

static bool set_radius(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    return number_parse_metres(text, name, &search->values.radius_m, error);
}

static bool set_min_radius(struct search *search, const char *name, struct slice text,
                           struct error *error) {
    return number_parse_metres(text, name, &search->values.min_radius_m, error);
}

static bool set_bbox(struct search *search, const char *name, struct slice text,
                     struct error *error) {
    (void)name;
    (void)error;
    buffer_append_byte(&search->bbox_text, ',');
    buffer_append(&search->bbox_text, text);
    return true;
}

static bool set_geometry(struct search *search, const char *name, struct slice text,
                         struct error *error) {
    search->compact_geometry.size = 0;
    search->values.is_wkt = wkt_is_likely(text);
    if (search->values.is_wkt) {
        buffer_append(&search->compact_geometry, text);
    } else if (!json_text_compact(&search->compact_geometry, text, TEXT_START, error)) {
        error_prefix(error, "%s: ", name);
        error->code = ERROR_BAD_PARAMETER;
        return false;
    }
    search->values.geometry_text = buffer_slice(&search->compact_geometry);
    return true;
}

static bool set_shape(struct search *search, const char *name, struct slice text,
                      struct error *error) {
    buffer_set(&search->shape_name, text);
    struct slice id = text;
    if (!collection_name_check(slice_cut(&id, '/'), error) || id.size == 0 ||
        id.size > ID_MAX_BYTES) {
        return FAIL(
            error, ERROR_BAD_PARAMETER,
            "%s must name a stored shape as COLLECTION/ID, such as zones/paris, got \"%.*s\"", name,
            SLICE_SHOWN(text));
    }
    return true;
}

/* To a search, an empty condition is none. A delete would then take more than was meant. */
static bool check_may_be_empty(const struct search *search, const char *name, struct error *error) {
    if (search->values.kind == SEARCH_DELETE) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "%s is empty, and a delete takes no empty condition", name);
    }
    return true;
}

static bool set_q(struct search *search, const char *name, struct slice text, struct error *error) {
    size_t former_count = search->filter.word_count;
    if (!filter_add_words(&search->filter, text, error)) {
        return false;
    }
    if (search->filter.word_count == former_count) {
        return check_may_be_empty(search, name, error);
    }
    return true;
}

static bool add_id(struct id_set *set, const char *name, struct slice text, struct error *error) {
    if (text.size == 0 || text.size > ID_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_PARAMETER, "each of %s must be an id of 1 to %d bytes", name,
                    ID_MAX_BYTES);
    }
    id_set_add(set, text);
    return true;
}

#define ONE_ID_ADVICE "%s=%.*s is one id; for several, repeat %s or give an array in the body"

static bool looks_like_list(const struct search *search, struct slice text) {
    return !search->values.is_in_array && slice_contains(text, SLICE(","));
}

static bool set_ids(struct search *search, const char *name, struct slice text,
                    struct error *error) {
    if (search->id_like_list.size == 0 && looks_like_list(search, text)) {
        buffer_set(&search->id_like_list, text);
    }
    return add_id(&search->ids, name, text, error);
}

/* A match shows that the comma was meant only if no other id could have found it. */
static void warn_of_id_like_list(struct search *search) {
    if (search->id_like_list.size > 0) {
        warnings_add(search->ids.count > 1 ? &search->warnings : &search->warnings_if_no_match,
                     ONE_ID_ADVICE, "ids", SLICE_SHOWN(buffer_slice(&search->id_like_list)), "ids");
    }
}

/* A delete would take the very points that were to be kept, and a warning comes too late. */
static bool set_exclude_ids(struct search *search, const char *name, struct slice text,
                            struct error *error) {
    if (looks_like_list(search, text)) {
        if (search->values.kind == SEARCH_DELETE) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        ONE_ID_ADVICE ". A delete takes an id with a comma only in such an array",
                        name, SLICE_SHOWN(text), name);
        }
        warnings_add(&search->warnings, ONE_ID_ADVICE, name, SLICE_SHOWN(text), name);
    }
    return add_id(&search->excluded_ids, name, text, error);
}

static bool set_by(struct search *search, const char *name, struct slice text,
                   struct error *error) {
    text = slice_trim(text);
    search->value_field.size = 0;
    json_view_escape(&search->value_field, text);
    if (text.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be the name of a property", name);
    }
    return true;
}

static bool set_sort(struct search *search, const char *name, struct slice text,
                     struct error *error) {
    text = slice_trim(text);
    search->values.sort_is_descending = slice_starts_with(text, SLICE("-"));
    bool has_sign = search->values.sort_is_descending || slice_starts_with(text, SLICE("+"));
    return set_by(search, name, slice_after(text, has_sign), error);
}

static bool set_where(struct search *search, const char *name, struct slice text,
                      struct error *error) {
    (void)name;
    if (!filter_add_comparison(&search->filter, text, error)) {
        return false;
    }
    where_warnings_add(&search->filter, text, &search->warnings, &search->warnings_if_no_match);
    return true;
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

static bool set_long_edges(struct search *search, const char *name, struct slice text,
                           struct error *error) {
    (void)name;
    return long_edges_read(text, &search->values.long_edges, error);
}

/* Adds the names, with commas between them, to a JSON array of *count. */
static bool add_names(struct buffer *fields, size_t *count, const char *name, struct slice text,
                      struct error *error) {
    if (*count == 0) {
        buffer_set(fields, SLICE("["));
    } else {
        fields->size--; /* opens the array again */
    }
    for (; text.size > 0; ++*count) {
        if (*count == FIELDS_MAX) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s has more than %d names", name, FIELDS_MAX);
        }
        buffer_append_text(fields, *count > 0 ? "," : "");
        json_text_append_string(fields, slice_trim(slice_cut(&text, ',')));
    }
    buffer_append_byte(fields, ']');
    return true;
}

static bool set_fields(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    return add_names(&search->fields, &search->values.field_count, name, text, error);
}

static bool set_q_fields(struct search *search, const char *name, struct slice text,
                         struct error *error) {
    text = slice_trim(text);
    if (text.size == 0) {
        return check_may_be_empty(search, name, error);
    }
    return add_names(&search->filter.word_fields, &search->values.word_field_count, name, text,
                     error);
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

static bool set_dry_run(struct search *search, const char *name, struct slice text,
                        struct error *error) {
    return parameter_read_switch(name, text, &search->values.is_dry_run, error);
}

static bool set_upsert(struct search *search, const char *name, struct slice text,
                       struct error *error) {
    return parameter_read_switch(name, text, &search->values.upserts, error);
}

static bool set_ogc_limit(struct search *search, const char *name, struct slice text,
                          struct error *error) {
    return ogc_read_limit(name, text, &search->values.limit, error);
}

/* Features have no time of their own, and by the standard such a feature matches any. */
static bool set_datetime(struct search *search, const char *name, struct slice text,
                         struct error *error) {
    (void)search;
    return ogc_check_datetime(name, text, error);
}

/* Clients send it to rule out HTML. Each resource has only one format. */
static bool set_ogc_format(struct search *search, const char *name, struct slice text,
                           struct error *error) {
    (void)search;
    bool is_geojson;
    return read_either(name, text, "json", "geojson", &is_geojson, error);
}

enum {
    BY_DISTANCE =
        1 << SEARCH_NEAREST | 1 << SEARCH_RADIUS | 1 << SEARCH_WITHIN | 1 << SEARCH_INTERSECTS,
    OF_POINTS = BY_DISTANCE | 1 << SEARCH_POINTS | 1 << SEARCH_CONTAINING,
    SORTED = OF_POINTS & ~(1 << SEARCH_NEAREST),
    PLANNED = BY_DISTANCE | 1 << SEARCH_COUNT | 1 << SEARCH_GRID | 1 << SEARCH_CONTAINING,
    CENTRED = PLANNED | 1 << SEARCH_DELETE,
    RINGED = CENTRED & ~(1 << SEARCH_CONTAINING),
    FILTERED = CENTRED | 1 << SEARCH_POINTS,
    ITEMS = 1 << SEARCH_OGC_ITEMS,
    MAPPED = 1 << SEARCH_TILE | ITEMS,
    PAGED = OF_POINTS | 1 << SEARCH_GRID | 1 << SEARCH_COLLECTIONS,
    WRITING = 1 << SEARCH_DELETE | 1 << SEARCH_PATCH_POINT,
    EVERYWHERE = (2 << SEARCH_NOTHING) - 1,
};

/* Whether a parameter may be repeated, or be an array in a body. */
enum plural { SINGLE, REPEATS };

/* A row after the first for a parameter is another name for it. */
static const struct definition {
    const char *name;
    enum parameter parameter;
    unsigned kinds;
    enum plural plural;
    setter *set;
} DEFINITIONS[] = {
    {"lat", PARAMETER_LAT, CENTRED, SINGLE, set_lat},
    {"lon", PARAMETER_LON, CENTRED, SINGLE, set_lon},
    {"radius", PARAMETER_RADIUS, RINGED, SINGLE, set_radius},
    {"limit", PARAMETER_LIMIT, PAGED | 1 << SEARCH_COUNT, SINGLE, set_limit},
    {"k", PARAMETER_LIMIT, PAGED | 1 << SEARCH_COUNT, SINGLE, set_limit},
    {"q", PARAMETER_Q, FILTERED | MAPPED, REPEATS, set_q},
    {"q_fields", PARAMETER_Q_FIELDS, FILTERED | MAPPED, REPEATS, set_q_fields},
    {"where", PARAMETER_WHERE, FILTERED | MAPPED, REPEATS, set_where},
    {"ids", PARAMETER_IDS, FILTERED, REPEATS, set_ids},
    {"exclude_ids", PARAMETER_EXCLUDE_IDS, FILTERED, REPEATS, set_exclude_ids},
    {"cursor", PARAMETER_CURSOR, PAGED | ITEMS, SINGLE, set_cursor},
    {"offset", PARAMETER_OFFSET, OF_POINTS | ITEMS, SINGLE, set_offset},
    {"from", PARAMETER_FROM, RINGED, SINGLE, set_from},
    {"min_radius", PARAMETER_MIN_RADIUS, RINGED, SINGLE, set_min_radius},
    {"bbox", PARAMETER_BBOX, FILTERED | ITEMS, REPEATS, set_bbox},
    {"geometry", PARAMETER_GEOMETRY, FILTERED, SINGLE, set_geometry},
    {"shape", PARAMETER_SHAPE, FILTERED, SINGLE, set_shape},
    {"long_edges", PARAMETER_LONG_EDGES, FILTERED, SINGLE, set_long_edges},
    {"order", PARAMETER_ORDER, BY_DISTANCE, SINGLE, set_order},
    {"sort", PARAMETER_SORT, SORTED, SINGLE, set_sort},
    {"by", PARAMETER_BY, 1 << SEARCH_COUNT, SINGLE, set_by},
    {"tier", PARAMETER_TIER, 1 << SEARCH_GRID, SINGLE, set_tier},
    {"projection", PARAMETER_PROJECTION, 1 << SEARCH_GRID, SINGLE, set_projection},
    {"fields", PARAMETER_FIELDS, OF_POINTS | MAPPED | 1 << SEARCH_ONE_POINT, REPEATS, set_fields},
    {"format", PARAMETER_FORMAT, PLANNED | OF_POINTS | 1 << SEARCH_ONE_POINT, SINGLE, set_format},
    {"explain", PARAMETER_EXPLAIN, PLANNED, SINGLE, set_explain},
    {"dry_run", PARAMETER_DRY_RUN, 1 << SEARCH_DELETE, SINGLE, set_dry_run},
    {"upsert", PARAMETER_UPSERT, 1 << SEARCH_PATCH_POINT, SINGLE, set_upsert},
    {"limit", PARAMETER_LIMIT, ITEMS, SINGLE, set_ogc_limit},
    {"datetime", PARAMETER_DATETIME, ITEMS, SINGLE, set_datetime},
    {"f", PARAMETER_FORMAT, ITEMS | 1 << SEARCH_OGC_DOCUMENT, SINGLE, set_ogc_format},
    {"pretty", PARAMETER_PRETTY, EVERYWHERE, SINGLE, set_pretty},
    {"latitude", PARAMETER_LAT, CENTRED, SINGLE, set_lat},
    {"longitude", PARAMETER_LON, CENTRED, SINGLE, set_lon},
    {"lng", PARAMETER_LON, CENTRED, SINGLE, set_lon},
};

enum {
    OF_ONE_CENTRE = 1 << PARAMETER_LAT | 1 << PARAMETER_LON | 1 << PARAMETER_FROM |
                    1 << PARAMETER_CURSOR | 1 << PARAMETER_EXPLAIN,
};

bool parameter_is_for_batches(struct slice name) {
    enum { BATCHED = 1 << SEARCH_NEAREST | 1 << SEARCH_RADIUS | 1 << SEARCH_COUNT };
    for (size_t at = 0; at < COUNT_OF(DEFINITIONS); at++) {
        if (slice_is(name, DEFINITIONS[at].name)) {
            return DEFINITIONS[at].kinds & BATCHED &&
                   !(OF_ONE_CENTRE >> DEFINITIONS[at].parameter & 1);
        }
    }
    return false;
}

static bool applies(const struct definition *definition, const struct search *search) {
    return definition->kinds >> search->values.kind & 1 &&
           !(search_is_batch(search) && OF_ONE_CENTRE >> definition->parameter & 1);
}

/* Ours for what other APIs call `name`; NULL if none. */
static const char *name_elsewhere(struct slice name, unsigned kinds) {
    static const struct {
        const char *theirs;
        const char *ours;
        unsigned kinds;
    } NAMES[] = {
        {"filter", "where", FILTERED},        {"order_by", "sort", SORTED},
        {"orderby", "sort", SORTED},          {"sort_by", "sort", SORTED},
        {"sortby", "sort", SORTED},           {"group_by", "by", 1 << SEARCH_COUNT},
        {"groupby", "by", 1 << SEARCH_COUNT}, {"facet", "by", 1 << SEARCH_COUNT},
    };
    for (size_t at = 0; at < COUNT_OF(NAMES); at++) {
        if (kinds & NAMES[at].kinds && slice_is_caseless(name, NAMES[at].theirs)) {
            return NAMES[at].ours;
        }
    }
    return NULL;
}

/* The parameter that `name` is, or is a slip for; NULL if none. */
static const char *name_like(struct slice name, unsigned kinds) {
    struct suggestion suggestion = {.typed = name};
    for (size_t at = 0; at < COUNT_OF(DEFINITIONS); at++) {
        if (DEFINITIONS[at].kinds & kinds) {
            suggestion_offer(&suggestion, DEFINITIONS[at].name);
        }
    }
    if (suggestion.name) {
        return suggestion.name;
    }
    if (kinds & RINGED && slice_contains(name, SLICE("radius"))) {
        return "radius";
    }
    return name_elsewhere(name, kinds);
}

bool parameter_resembles(const struct search *search, struct slice name) {
    return name_like(name, (EVERYWHERE & ~(WRITING | MAPPED | 1 << SEARCH_OGC_DOCUMENT)) |
                               1U << search->values.kind) != NULL;
}

/* A name that is like no parameter's is probably a property's. */
static void append_advice(struct buffer *out, const struct search *search, struct slice name,
                          struct slice value) {
    unsigned kind = 1U << search->values.kind;
    const char *meant = name_like(name, kind);
    if (slice_is(name, "sort") && search->values.kind == SEARCH_NEAREST) {
        buffer_append_text(out, "nearest is by distance, so use radius or within to sort; ");
    } else if (meant && search_is_batch(search) && slice_is(name, meant)) {
        buffer_append_text(out, "it is for a query with one centre, and ");
    } else if (meant) {
        buffer_printf(out, "did you mean %s? Otherwise ", meant);
    } else if (kind & (FILTERED | MAPPED) && name.size > 0 && !parameter_resembles(search, name)) {
        buffer_printf(out, "to filter on a property, write where=%.*s%s%.*s; ", SLICE_SHOWN(name),
                      value.size > 0 ? "=" : "", SLICE_SHOWN(value));
    }
}

static void fail_unknown(const struct search *search, struct slice name, struct slice value,
                         struct error *error) {
    struct buffer help = {0};
    append_advice(&help, search, name, value);
    const char *before = "this route takes ";
    for (size_t at = 0; at < COUNT_OF(DEFINITIONS); at++) {
        if (applies(&DEFINITIONS[at], search)) {
            buffer_printf(&help, "%s%s", before, DEFINITIONS[at].name);
            before = ", ";
        }
    }
    buffer_append(&help, search->values.batch_options);
    error_set(error, ERROR_BAD_PARAMETER, "unknown parameter \"%.*s\"; %s", SLICE_SHOWN(name),
              buffer_text(&help));
    buffer_free(&help);
}

/* `value` is only for the message. */
static const struct definition *find(const struct search *search, struct slice name,
                                     struct slice value, struct error *error) {
    for (size_t at = 0; name.size > 0 && at < COUNT_OF(DEFINITIONS); at++) {
        const struct definition *definition = &DEFINITIONS[at];
        if (definition->name[0] == name.data[0] && slice_is(name, definition->name) &&
            applies(definition, search)) {
            return definition;
        }
    }
    fail_unknown(search, name, value, error);
    return NULL;
}

static bool mark_given(struct search *search, const struct definition *definition,
                       struct error *error) {
    if (search_has(search, definition->parameter) && definition->plural == SINGLE) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s is given more than once", definition->name);
    }
    search->values.given |= 1U << definition->parameter;
    return true;
}

bool parameter_set_text(struct search *search, struct slice name, struct slice text,
                        struct error *error) {
    const struct definition *definition = find(search, name, text, error);
    if (!definition || !mark_given(search, definition, error)) {
        return false;
    }
    return definition->set(search, definition->name, text, error);
}

static bool set_scalar(struct search *search, const struct definition *definition,
                       struct slice value, struct error *error) {
    /* `from` takes a number as it is written, as it has since release 0.1. A miss there is a 404.
     */
    bool is_id = definition->set == set_ids || definition->set == set_exclude_ids;
    bool is_null_id = is_id && json_view_is_null(value);
    if (json_view_is_object(value) || json_view_is_array(value) || is_null_id) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be a string or a number, got %.*s",
                    definition->name, SLICE_SHOWN(value));
    }
    struct buffer *text = &search->scratch;
    if (is_id && !json_view_is_string(value)) {
        if (!field_read_numeric_id(&value, text, error)) {
            error_prefix(error, "%s: ", definition->name);
            error->code = ERROR_BAD_PARAMETER;
            return false;
        }
        return definition->set(search, definition->name, value, error);
    }
    text->size = 0;
    json_view_unescape(text, json_view_is_string(value) ? json_view_inside(value) : value);
    return definition->set(search, definition->name, buffer_slice(text), error);
}

static bool set_array(struct search *search, const struct definition *definition,
                      struct slice array, struct error *error) {
    struct json_items items = json_view_items(array);
    if (items.rest.size == 0 && definition->parameter == PARAMETER_FIELDS) {
        return set_fields(search, definition->name, SLICE(""), error); /* none, rather than all */
    }
    if (items.rest.size == 0) {
        return check_may_be_empty(search, definition->name, error);
    }
    struct slice element;
    search->values.is_in_array = true;
    while (json_view_next_element(&items, &element)) {
        if (!set_scalar(search, definition, element, error)) {
            return false;
        }
    }
    search->values.is_in_array = false;
    return true;
}

bool parameter_set_json(struct search *search, struct slice name, struct slice value,
                        struct error *error) {
    const struct definition *definition =
        find(search, name, json_view_is_string(value) ? json_view_inside(value) : value, error);
    if (!definition) {
        return false;
    }
    if (json_view_is_null(value) && definition->parameter <= PARAMETER_IDS) {
        return check_may_be_empty(search, definition->name, error);
    }
    if (json_view_is_null(value)) {
        return true;
    }
    if (!mark_given(search, definition, error)) {
        return false;
    }
    if (definition->parameter == PARAMETER_GEOMETRY && !json_view_is_string(value)) {
        search->values.geometry_text = value;
        return true;
    }
    if (definition->plural == REPEATS && json_view_is_array(value)) {
        return set_array(search, definition, value, error);
    }
    return set_scalar(search, definition, value, error);
}

bool parameters_finish(struct search *search, struct error *error) {
    struct search_values *values = &search->values;
    id_set_sort(&search->ids);
    id_set_sort(&search->excluded_ids);
    warn_of_id_like_list(search);
    if (search_has(search, PARAMETER_BBOX)) {
        struct slice sides = buffer_slice(&search->bbox_text);
        slice_cut(&sides, ','); /* each part came with a comma before it */
        if (values->kind == SEARCH_OGC_ITEMS &&
            !ogc_drop_heights(&sides, &search->scratch, error)) {
            return false;
        }
        if (!geometry_read_bbox(sides, &values->bbox, error)) {
            return false;
        }
    }
    if (!search_has(search, PARAMETER_GEOMETRY)) {
        return true;
    }
    /* Its warning goes first, where a long list cannot crowd it out. */
    struct warnings others = search->warnings;
    search->warnings = (struct warnings){0};
    bool is_read = geometry_read(&values->geometry, values->geometry_text, values->is_wkt,
                                 values->long_edges, &search->warnings, error);
    warnings_move(&search->warnings, &others);
    warnings_free(&others);
    return is_read;
}
