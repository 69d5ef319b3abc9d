#include "proto/request/search.h"

#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "proto/geometry/reader.h"
#include "proto/json_text.h"
#include "proto/request/conflicts.h"
#include "proto/request/parameters.h"
#include "proto/request/url.h"

enum { NEAREST_DEFAULT_LIMIT = 10, DEFAULT_LIMIT = 1000 };

void search_free(struct search *search) {
    geometry_free(&search->values.geometry);
    filter_free(&search->filter);
    buffer_free(&search->from);
    buffer_free(&search->shape_name);
    id_set_free(&search->ids);
    buffer_free(&search->id_like_list);
    id_set_free(&search->excluded_ids);
    buffer_free(&search->value_field);
    buffer_free(&search->fields);
    buffer_free(&search->cursor);
    warnings_free(&search->warnings);
    warnings_free(&search->warnings_if_no_match);
    buffer_free(&search->bbox_text);
    buffer_free(&search->compact_geometry);
    buffer_free(&search->scratch);
    buffer_free(&search->compact_body);
}

static void reset(struct search *search, const struct search_input *input) {
    enum search_kind kind = input->kind;
    geometry_free(&search->values.geometry);
    search->values = (struct search_values){
        .kind = kind,
        .collection_kind = input->collection_kind,
        .radius_m = kind == SEARCH_CONTAINING ? 0 : INFINITY,
        .limit = kind == SEARCH_NEAREST ? NEAREST_DEFAULT_LIMIT
                 : kind == SEARCH_GRID  ? LIMIT_MAX
                                        : DEFAULT_LIMIT,
        .batch_options = input->batch_options,
    };
    if (search_negotiates_format(kind)) {
        search->values.format =
            format_of_accept(input->accept, search_is_batch(search) ? FORMAT_NDJSON : FORMAT_JSON);
    }
    filter_reset(&search->filter);
    search->from.size = 0;
    id_set_clear(&search->ids);
    search->id_like_list.size = 0;
    id_set_clear(&search->excluded_ids);
    search->fields.size = 0;
    search->bbox_text.size = 0;
    warnings_clear(&search->warnings);
    warnings_clear(&search->warnings_if_no_match);
}

static bool set_pair(void *search, struct slice name, struct slice value, struct error *error) {
    return parameter_set_text(search, name, value, error);
}

bool search_is_geojson_member(struct slice name) {
    static const char *const MEMBERS[] = {"type",     "coordinates", "geometry",   "geometries",
                                          "features", "bbox",        "properties", "id",
                                          "crs",      "name"};
    for (size_t at = 0; at < COUNT_OF(MEMBERS); at++) {
        if (slice_is(name, MEMBERS[at])) {
            return true;
        }
    }
    return false;
}

static bool read_json_body(struct search *search, struct slice body, struct error *error) {
    search->compact_body.size = 0;
    if (!json_text_check_counts(body, "the body", error) ||
        !json_text_compact(&search->compact_body, body, TEXT_START, error)) {
        return false;
    }
    struct slice object = buffer_slice(&search->compact_body);
    struct slice name;
    struct slice value;
    if (!json_view_is_object(object)) {
        return FAIL(error, ERROR_BAD_BODY, "the body must be a JSON object of parameters");
    }
    /* A body that is itself an area may still carry parameters, which must not be lost, not even
     * to a slip. Any other member is foreign to GeoJSON, which allows that. */
    bool is_area = json_view_find(object, SLICE("type"), &value) && json_view_is_string(value);
    if (is_area && !parameter_set_json(search, SLICE("geometry"), object, error)) {
        return false;
    }
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &name, &value);) {
        if (is_area && (search_is_geojson_member(name) || !parameter_resembles(search, name))) {
            continue;
        }
        if (slice_starts_with(value, SLICE("[{")) && !parameter_resembles(search, name)) {
            return FAIL(error, ERROR_BAD_BODY,
                        "the body must be parameters, but \"%.*s\" looks like a list of points",
                        SLICE_SHOWN(name));
        }
        if (!parameter_set_json(search, name, value, error)) {
            return false;
        }
    }
    return true;
}

/* No parameter's name has a separator or a line end in it, as a table's header has. */
static bool looks_like_file(struct slice body) {
    for (size_t at = 0; at < body.size && body.data[at] != '=' && body.data[at] != '&'; at++) {
        if (body.data[at] != '\0' && strchr(",;|\t\r\n\x1f", body.data[at])) {
            return true;
        }
    }
    return false;
}

static bool read_body(struct search *search, struct slice body, struct error *error) {
    body = json_text_without_bom(body);
    struct slice trimmed = slice_trim(body);
    if (trimmed.size > 0 && (trimmed.data[0] == '{' || trimmed.data[0] == '[')) {
        return read_json_body(search, body, error);
    }
    if (wkt_is_likely(trimmed)) {
        return parameter_set_text(search, SLICE("geometry"), trimmed, error);
    }
    if (looks_like_file(trimmed)) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the body must be parameters, as JSON or a form, but looks like a file");
    }
    return url_each_pair(trimmed, &search->scratch, set_pair, search, error);
}

static uint64_t pair_of(int32_t first, int32_t second) {
    return (uint64_t)(uint32_t)first << 32 | (uint32_t)second;
}

/* Each only if it is given, which keeps the page tokens of release 0.1 valid. */
static uint64_t hash_later_parameters(uint64_t hash, const struct search *search) {
    if (search_has(search, PARAMETER_SHAPE)) {
        hash = hash_bytes(hash_bytes(hash, SLICE("shape")), buffer_slice(&search->shape_name));
    }
    if (search_has(search, PARAMETER_SORT)) {
        hash = hash_bytes(
            hash_bytes(hash, search->values.sort_is_descending ? SLICE("-") : SLICE("+")),
            buffer_slice(&search->value_field));
    }
    if (search_has(search, PARAMETER_IDS)) {
        hash = id_set_hash(hash_bytes(hash, SLICE("ids")), &search->ids);
    }
    if (search_has(search, PARAMETER_EXCLUDE_IDS)) {
        hash = id_set_hash(hash_bytes(hash, SLICE("exclude_ids")), &search->excluded_ids);
    }
    return hash;
}

/* The page size, the fields and the format may change from page to page. */
static uint64_t fingerprint_of(const struct search *search, struct slice collection) {
    const struct search_values *values = &search->values;
    const struct box *first = &values->bbox.boxes[0];
    const struct box *second = &values->bbox.boxes[1];
    const uint64_t parts[] = {
        pair_of((int32_t)values->kind, search_has_centre(search) + 2 * values->is_descending),
        pair_of(values->centre.lat, values->centre.lon),
        bits_of_double(values->radius_m),
        bits_of_double(values->min_radius_m),
        pair_of(first->west, first->east),
        pair_of(first->south, first->north),
        pair_of(second->west, (int32_t)values->bbox.count),
        values->geometry.fingerprint,
        pair_of((int32_t)values->tier, (int32_t)values->projection),
        filter_fingerprint(&search->filter),
    };
    uint64_t hash = hash_bytes(HASH_START, collection);
    for (size_t at = 0; at < COUNT_OF(parts); at++) {
        hash = hash_number(hash, parts[at]);
    }
    return hash_later_parameters(hash_bytes(hash, buffer_slice(&search->from)), search);
}

bool search_read(struct search *search, const struct search_input *input, struct error *error) {
    struct search_values *values = &search->values;
    reset(search, input);
    if (!url_each_pair(input->query_string, &search->scratch, set_pair, search, error) ||
        !read_body(search, input->body, error) || !parameters_finish(search, error)) {
        return false;
    }
    const char *conflict = conflict_in_request(search);
    if (conflict) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s", conflict);
    }
    if (values->kind == SEARCH_COUNT && values->format == FORMAT_GEOJSON &&
        !search_is_batch(search)) {
        values->format = FORMAT_JSON; /* a number has no geometry */
    }
    if (values->is_descending && search_has(search, PARAMETER_SORT)) {
        warnings_add(&search->warnings, "order=desc only reverses the order among equal values; "
                                        "for the largest value first, write sort=-NAME");
    }
    values->fingerprint = fingerprint_of(search, input->collection);
    if (!search_has(search, PARAMETER_CURSOR)) {
        return true;
    }
    values->offset = 0; /* the first page has used it */
    return page_token_decode(buffer_slice(&search->cursor), values->fingerprint,
                             &search->page_token, error);
}

bool search_bind(struct search *search, enum collection_kind kind, struct slice stored_shape,
                 struct error *error) {
    struct search_values *values = &search->values;
    if (kind != KIND_UNSET) {
        values->collection_kind = kind;
    } else if (values->collection_kind == KIND_UNSET) {
        values->collection_kind = values->kind == SEARCH_CONTAINING ? KIND_SHAPES : KIND_POINTS;
    }
    if (search_has(search, PARAMETER_SHAPE) && !geometry_borrow(&values->geometry, stored_shape)) {
        return FAIL(error, ERROR_CORRUPT, "the shape %.*s is damaged",
                    SLICE_SHOWN(buffer_slice(&search->shape_name)));
    }
    const char *conflict = conflict_when_bound(search);
    if (conflict) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s", conflict);
    }
    return true;
}

/* Without a centre, `radius` grows the geometry, in place of a stored shape's own. */
static void add_geometry(struct region *region, struct search *search) {
    struct search_values *values = &search->values;
    const struct shape *shape = &values->geometry.shape;
    bool takes_radius = !search_has_centre(search) && search_has(search, PARAMETER_RADIUS);
    if (!takes_radius && shape->radius_m == 0 && shape_is_only(shape, SHAPE_HAS_AREA)) {
        region_set_polygon(region, shape);
        return;
    }
    values->corridor = (struct corridor){
        shape, search_follows_line(search) ? geometry_line(&values->geometry) : NULL,
        takes_radius ? values->min_radius_m : 0,
        .radius_m = takes_radius ? values->radius_m : shape->radius_m};
    region_set_corridor(region, &values->corridor);
}

static struct region region_of(struct search *search) {
    struct search_values *values = &search->values;
    struct region region = region_everywhere();
    if (search_has_centre(search) && !search_is_batch(search)) {
        region_set_radius(&region, values->centre, values->min_radius_m, values->radius_m);
    }
    if (search_has(search, PARAMETER_BBOX)) {
        region_set_bbox(&region, values->bbox);
    }
    if (geometry_exists(&values->geometry)) {
        add_geometry(&region, search);
    }
    return region;
}

static enum order order_of(const struct search *search) {
    const struct search_values *values = &search->values;
    if (search_is_by_distance(search)) {
        return values->is_descending ? ORDER_FARTHEST_FIRST : ORDER_CLOSEST_FIRST;
    }
    if (search_follows_line(search)) {
        return values->is_descending ? ORDER_AGAINST : ORDER_ALONG;
    }
    return values->kind == SEARCH_POINTS || values->kind == SEARCH_CONTAINING ? ORDER_ID
                                                                              : ORDER_INDEX;
}

struct query search_query(struct search *search) {
    const struct search_values *values = &search->values;
    struct query query = {
        .region = region_of(search),
        .filter = &search->filter,
        .ids = search_has(search, PARAMETER_IDS) ? &search->ids : NULL,
        .excluded_ids = search->excluded_ids.count > 0 ? &search->excluded_ids : NULL,
        .order = order_of(search),
        .expects_many_more = values->kind == SEARCH_NEAREST,
        .expects_few = values->kind == SEARCH_CONTAINING,
        .wanted = values->offset + values->limit + 1,
        .has_after = search_has(search, PARAMETER_CURSOR),
        .projection = values->projection,
        .tier = (unsigned)values->tier,
        .is_traced = values->explains,
    };
    if (search_has(search, PARAMETER_SORT)) {
        query.sort.field = buffer_slice(&search->value_field);
        query.sort.is_descending = values->sort_is_descending;
    }
    if (query.has_after) {
        query.sort.after_type = search->page_token.value_type;
        query.sort.after_text = page_token_value(&search->page_token);
        query.after_z = search->page_token.z;
        query.after_id = page_token_id(&search->page_token);
    }
    return query;
}

struct row_layout search_layout(const struct search *search) {
    const struct search_values *values = &search->values;
    bool follows_line = search_follows_line(search);
    bool is_whole = values->kind == SEARCH_POINTS || values->kind == SEARCH_ONE_POINT ||
                    (values->format == FORMAT_GEOJSON && !search_is_batch(search));
    return (struct row_layout){.holds_shapes = search_is_of_shapes(search),
                               .has_geometry = is_whole && search_is_of_shapes(search),
                               .has_distance = follows_line || search_is_by_distance(search),
                               .has_along = follows_line};
}
