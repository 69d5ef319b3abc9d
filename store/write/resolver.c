#include "store/write/resolver.h"

#include "base/json_view.h"
#include "index/geo/shape.h"
#include "index/geo/shape_key.h"
#include "index/names.h"
#include "store/layout.h"
#include "store/write/time_field.h"

#define REFUSED ((struct resolution){.outcome = BATCH_IS_REFUSED})
#define KEPT ((struct resolution){.outcome = POINT_IS_KEPT})

struct resolver resolver_for(struct write *write, struct slice time_field) {
    write->result.has_time_field = time_field.size > 0;
    return (struct resolver){write, .time_field = time_field};
}

void resolver_free(struct resolver *resolver) {
    buffer_free(&resolver->properties);
    buffer_free(&resolver->shape);
    buffer_free(&resolver->value);
    buffer_free(&resolver->scratch);
}

static bool creates_collection(const struct batch *batch) {
    switch (batch->kind) {
    case BATCH_PUT:
    case BATCH_CONFIGURE:
    case BATCH_CREATE:
    case BATCH_SETTINGS:
        return true;
    default:
        return batch->options.upserts;
    }
}

static const char *noun_of(const struct write *write) {
    return kind_noun(write->batch.options.kind);
}

static bool writes_collection_itself(const struct batch *batch) {
    return batch->kind == BATCH_CONFIGURE || batch->kind == BATCH_CREATE ||
           batch->kind == BATCH_SETTINGS || batch->kind == BATCH_DROP;
}

static bool check_kind(struct write *write, const struct collection *collection) {
    const struct batch *batch = &write->batch;
    enum collection_kind kind = batch->options.kind;
    if (!writes_collection_itself(batch)) {
        return batch->kind == BATCH_SWEEP ||
               (batch_is_for_fences(batch) && batch->kind != BATCH_FENCE) ||
               collection_check_kind(collection, kind == KIND_SHAPES ? kind : KIND_POINTS,
                                     &write->error);
    }
    enum collection_kind former = collection_kind_of(collection);
    if (kind != KIND_UNSET && kind != former && collection->point_count > 0) {
        return FAIL(&write->error, ERROR_CONFLICT,
                    "%s holds %ss, so its kind cannot change; drop it first", batch->collection,
                    kind_noun(former));
    }
    return true;
}

/* The conditions of a write to a collection itself, which exists and has no ETag. */
static bool check_collection_conditions(struct write *write) {
    const struct batch *batch = &write->batch;
    if (!writes_collection_itself(batch)) {
        return true;
    }
    if (batch->options.if_match.is_set && !batch->options.if_match.matches_any) {
        return FAIL(&write->error, ERROR_PRECONDITION_FAILED,
                    "If-Match failed: a collection has no ETag, and matches only *");
    }
    if (batch->options.if_none_match.matches_any) {
        return FAIL(&write->error, ERROR_PRECONDITION_FAILED, "If-None-Match failed: %s exists",
                    batch->collection);
    }
    return true;
}

bool resolver_admit(struct write *write, const struct collection *collection) {
    const struct batch *batch = &write->batch;
    if (batch->kind == BATCH_DELETE_MATCHING) {
        return FAIL(&write->error, ERROR_INTERNAL, "the points to delete have not been selected");
    }
    if (batch->options.replaces && spool_size(&batch->payload) == 0) {
        return FAIL(&write->error, ERROR_BAD_BODY,
                    "replace needs at least one %s; to empty %s, delete its %ss or drop it",
                    noun_of(write), batch->collection, noun_of(write));
    }
    if (collection) {
        return check_collection_conditions(write) && check_kind(write, collection);
    }
    if (batch->options.if_match.is_set) {
        return FAIL(&write->error, ERROR_PRECONDITION_FAILED,
                    "If-Match failed: there is no collection named %s", batch->collection);
    }
    if (!creates_collection(batch)) {
        return FAIL(&write->error, ERROR_NOT_FOUND, "there is no collection named %s",
                    batch->collection);
    }
    return collection_name_check(slice_of(batch->collection), &write->error);
}

bool resolver_check_count(struct write *write, uint64_t point_count) {
    if (point_count > COLLECTION_MAX_POINTS) {
        return FAIL(&write->error, ERROR_TOO_LARGE, "a collection holds at most %u points",
                    COLLECTION_MAX_POINTS);
    }
    return true;
}

bool resolver_needs_old_value(const struct resolver *resolver) {
    const struct batch *batch = &resolver->write->batch;
    return batch->kind == BATCH_PATCH || batch->kind == BATCH_PATCH_MANY ||
           resolver->time_field.size > 0 || batch->options.if_match.is_set ||
           batch->options.if_none_match.is_set;
}

static bool check_conditions(struct write *write, struct slice id, const struct row *live) {
    const struct batch_options *options = &write->batch.options;
    if (options->if_match.is_set && !etag_condition_matches(&options->if_match, live)) {
        return FAIL(&write->error, ERROR_PRECONDITION_FAILED, "If-Match failed: %s \"%.*s\" %s",
                    noun_of(write), SLICE_SHOWN(id), live ? "has another ETag" : "does not exist");
    }
    if (options->if_none_match.is_set && etag_condition_matches(&options->if_none_match, live)) {
        return FAIL(&write->error, ERROR_PRECONDITION_FAILED,
                    "If-None-Match failed: %s \"%.*s\" %s", noun_of(write), SLICE_SHOWN(id),
                    options->if_none_match.matches_any ? "exists" : "has that ETag");
    }
    return true;
}

static struct resolution refuse_missing(struct write *write, struct slice id) {
    error_set(&write->error, ERROR_NOT_FOUND, "there is no %s \"%.*s\" in %s", noun_of(write),
              SLICE_SHOWN(id), write->batch.collection);
    return REFUSED;
}

static struct resolution resolve_delete(struct write *write, struct slice id,
                                        const struct row *live) {
    if (live) {
        write->result.removed++;
        return (struct resolution){.outcome = POINT_IS_DELETED};
    }
    return write->batch.kind == BATCH_DELETE_MANY ? KEPT : refuse_missing(write, id);
}

/* A new geometry keeps the old radius, and the other way round. */
static void patch_shape(struct buffer *room, struct row *row, const struct record_patch *patch) {
    struct shape old = {0};
    shape_view(row->shape, &old);
    buffer_set(room, patch->shape.size > 0 ? patch->shape : row->shape);
    shape_set_radius(room->data, room->size, patch->sets_radius ? patch->radius_m : old.radius_m);
    row->shape = buffer_slice(room);
    row->z = shape_key_of(shape_bbox(row->shape));
}

static void patch_point(struct row *row, const struct record_patch *patch) {
    struct point point = z_to_point(row->z);
    point.lat = patch->sets_lat ? patch->point.lat : point.lat;
    point.lon = patch->sets_lon ? patch->point.lon : point.lon;
    row->z = z_of_point(point);
}

/* The result may borrow from the resolver. */
static struct row patched(struct resolver *resolver, struct row row,
                          const struct record_patch *patch) {
    struct buffer *properties = &resolver->properties;
    if (patch->shape.size > 0 || (patch->sets_radius && row.shape.size > 0)) {
        patch_shape(&resolver->shape, &row, patch);
    } else if (patch->sets_lat || patch->sets_lon) {
        patch_point(&row, patch);
    }
    row.expires_at_ms = patch->sets_expiry ? patch->expires_at_ms : row.expires_at_ms;
    row.properties = patch->clears_properties ? SLICE("") : row.properties;
    if (patch->properties.size > 0) {
        properties->size = 0;
        json_view_merge_patch(properties, row.properties, patch->properties);
        row.properties = properties->size > strlen("{}") ? buffer_slice(properties) : SLICE("");
    }
    return row;
}

static struct resolution resolve_missing(struct write *write, const struct operation *operation) {
    const struct batch *batch = &write->batch;
    if (batch->options.skips_missing) {
        write->result.missing++;
        return KEPT;
    }
    if (batch->options.upserts) {
        error_set(&write->error, ERROR_BAD_BODY,
                  "there is no %s \"%.*s\" in %s, and adding it needs %s", noun_of(write),
                  SLICE_SHOWN(operation->id), batch->collection,
                  batch->options.kind == KIND_SHAPES ? "a geometry" : "lat and lon");
    } else if (batch->kind == BATCH_PATCH_MANY) {
        error_set(&write->error, ERROR_BAD_BODY,
                  "there is no %s \"%.*s\" in %s; upsert adds such %ss", noun_of(write),
                  SLICE_SHOWN(operation->id), batch->collection, noun_of(write));
    } else {
        return refuse_missing(write, operation->id);
    }
    return REFUSED;
}

/* A table that is joined to areas often has their centres, which must not take their place. */
static bool check_may_move(struct write *write, struct slice id, const struct row *live) {
    struct shape shape;
    if (shape_view(live->shape, &shape) && shape.vertex_count > 1) {
        return FAIL(&write->error, ERROR_BAD_BODY,
                    "shape \"%.*s\" is no Point, so lat and lon cannot move it; give a geometry, "
                    "or call them properties.lat and properties.lon",
                    SLICE_SHOWN(id));
    }
    return true;
}

static struct resolution resolve_patch(struct resolver *resolver, const struct operation *operation,
                                       const struct row *live) {
    struct write *write = resolver->write;
    const struct record_patch *patch = &operation->patch;
    bool has_place = (patch->sets_lat && patch->sets_lon) || patch->shape.size > 0;
    if (!live && !(write->batch.options.upserts && has_place)) {
        return resolve_missing(write, operation);
    }
    if (!live && !point_id_check(operation->id, &write->error)) {
        return REFUSED;
    }
    if (live && patch->sets_lat && !check_may_move(write, operation->id, live)) {
        return REFUSED;
    }
    struct row row = patched(resolver, live ? *live : (struct row){0}, patch);
    if (row.properties.size > PROPERTIES_MAX_BYTES) {
        error_set(&write->error, ERROR_TOO_LARGE,
                  "the patched properties would take %zu bytes; the limit is %d (%s \"%.*s\")",
                  row.properties.size, PROPERTIES_MAX_BYTES, noun_of(write),
                  SLICE_SHOWN(operation->id));
        return REFUSED;
    }
    resolver->value.size = 0;
    value_append(&resolver->value, &row);
    return (struct resolution){POINT_IS_SET, row.z, buffer_slice(&resolver->value)};
}

/* `rival` is the point that the new one must not be older than, or NULL. */
static struct resolution check_time(struct resolver *resolver, struct slice id,
                                    struct resolution resolution, const struct row *rival) {
    struct write *write = resolver->write;
    struct row row;
    value_decode(resolution.value, &row);
    struct slice time = time_field_find(row.properties, resolver->time_field);
    struct slice rival_time =
        rival ? time_field_find(rival->properties, resolver->time_field) : SLICE("");
    enum time_order order = time_field_compare(time, rival_time, &resolver->scratch);
    if (order == TIME_IS_INVALID) {
        error_set(&write->error, ERROR_BAD_BODY,
                  "%s \"%.*s\": %.*s is the collection's time_field, so it must be a number or "
                  "an RFC 3339 time such as 2030-01-31T12:00:00Z, got %.*s",
                  noun_of(write), SLICE_SHOWN(id), SLICE_SHOWN(resolver->time_field),
                  SLICE_SHOWN(time));
        return REFUSED;
    }
    if (order == TIME_IS_OLDER) {
        write->result.stale++;
        return KEPT;
    }
    return resolution;
}

static void count_set_point(struct write *write, const struct operation *operation,
                            struct resolution resolution, bool was_live, bool is_own) {
    if (is_own && operation->kind == OPERATION_PUT) {
        write->result.repeated++;
        *slice_copy(write->repeated_id, slice_head(operation->id, ID_MAX_BYTES)) = '\0';
    } else if (was_live) {
        write->result.updated++;
    } else {
        write->result.added++;
    }
    if (write->batch.point_count <= 1) {
        struct row row = {.z = resolution.z};
        value_decode(resolution.value, &row);
        write->result.etag = row_etag(&row);
    }
}

struct resolution resolve(struct resolver *resolver, const struct operation *operation,
                          const struct row *old, bool is_own) {
    struct write *write = resolver->write;
    const struct row *live = old && !row_has_expired(old, write->batch.now_ms) ? old : NULL;
    if (!check_conditions(write, operation->id, live)) {
        return REFUSED;
    }
    if (operation->kind == OPERATION_DELETE) {
        return resolve_delete(write, operation->id, live);
    }
    struct resolution resolution = {POINT_IS_SET, operation->z, operation->value};
    if (operation->kind == OPERATION_PATCH) {
        resolution = resolve_patch(resolver, operation, live);
    }
    if (resolution.outcome == POINT_IS_SET && write->result.has_time_field) {
        bool is_replaced_anyway = write->batch.options.replaces && !is_own;
        resolution =
            check_time(resolver, operation->id, resolution, is_replaced_anyway ? NULL : live);
    }
    if (resolution.outcome == POINT_IS_SET) {
        count_set_point(write, operation, resolution, live != NULL, is_own);
    }
    return resolution;
}
