#include "proto/import/json/shape.h"

#include "proto/import/json/geometry.h"
#include "proto/import/json/position.h"

static bool is_geometry(struct slice value) {
    if (json_view_is_string(value)) {
        struct slice text = json_view_inside(value);
        return shape_text_is_likely(text) || slice_starts_with(text, SLICE("{\\\"type\\\""));
    }
    struct slice type = json_value_in(value, SLICE("type"));
    return json_type_is_geometry(type) || json_type_is(type, "Feature");
}

static struct slice take_by_option(struct json_point_reader *reader) {
    const struct import_options *options = reader->job->options;
    if (!slice_equal(options->lat_column, options->lon_column)) {
        return (struct slice){0};
    }
    struct slice value = json_take_named(reader, options->lat_column);
    if (!is_geometry(value)) {
        members_load(&reader->members, reader->object); /* it may hold a pair of coordinates */
        return (struct slice){0};
    }
    return value;
}

static struct slice take_by_content(struct json_point_reader *reader) {
    struct json_members *members = &reader->members;
    struct json_member *best = NULL;
    enum geometry_rank best_rank = NO_GEOMETRY;
    for (size_t at = 0; at < members->count && at < JSON_SEARCHED_KEYS_MAX; at++) {
        struct json_member *member = &members->items[at];
        if (!slice_is(member->key, "properties") && is_geometry(member->value)) {
            struct slice text = json_text_of(member->value, &reader->scratch);
            enum geometry_rank rank = shape_rank_of(reader->job, member->key, text);
            best = rank > best_rank ? member : best;
            best_rank = rank > best_rank ? rank : best_rank;
        }
    }
    if (best) {
        job_note_once(reader->job, "geometry from \"%.*s\"", SLICE_SHOWN(best->key));
    }
    return member_take(best);
}

/* A "geometry" that is given counts whatever it is, so that a fault in it is named. */
static struct slice take_geometry(struct json_point_reader *reader) {
    struct json_members *members = &reader->members;
    struct slice given = members_peek(members, SLICE("geometry"));
    if (given.size > strlen("{}") && !json_view_is_null(given)) {
        return members_take(members, SLICE("geometry"));
    }
    if (json_type_is_geometry(members_peek(members, SLICE("type"))) &&
        (members_take(members, SLICE("coordinates")).size > 0 ||
         members_take(members, SLICE("geometries")).size > 0)) {
        members_take(members, SLICE("type"));
        return reader->object;
    }
    return take_by_content(reader);
}

struct shape_source json_shape_take(struct json_point_reader *reader) {
    struct json_members *members = &reader->members;
    const struct import_options *options = reader->job->options;
    bool is_named = options->lat_column.size > 0 || options->lon_column.size > 0;
    struct shape_source source = {
        .is_json = true, .geometry = is_named ? take_by_option(reader) : take_geometry(reader)};
    source.long_edges = members_take(members, SLICE("long_edges"));
    if (shape_takes_own_radius(reader->job)) {
        source.radius = members_take(members, SLICE("radius"));
    }
    if (source.geometry.size > 0) {
        json_take_feature_members(members);
        /* These three are of the reply that the record comes from. */
        members_take(members, SLICE("bbox"));
        members_take(members, SLICE("distance_m"));
        members_take(members, SLICE("closest"));
    }
    return source;
}

void json_shape_name_in_error(const struct import_row *row, struct error *error) {
    struct slice name = json_value_in(row->values.properties, SLICE("name"));
    if (row->id.size > 0) {
        error_prefix(error, "shape \"%.*s\": ", SLICE_SHOWN(row->id));
    } else if (name.size > 0) {
        error_prefix(error, "the shape named %.*s: ", SLICE_SHOWN(name));
    }
}
