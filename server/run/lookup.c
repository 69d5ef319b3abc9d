#include "server/run/lookup.h"

bool lookup_collection(struct thread_context *thread, struct slice name,
                       struct collection *collection, struct error *error) {
    if (snapshot_find_collection(thread->snapshot, name, collection)) {
        return true;
    }
    return FAIL(error, ERROR_NOT_FOUND, "there is no collection named %.*s", SLICE_SHOWN(name));
}

bool lookup_point(struct thread_context *thread, const struct collection *collection,
                  struct slice id, int64_t now_ms, struct row *row, struct error *error) {
    if (snapshot_find_point(thread->snapshot, collection, id, row) &&
        !row_has_expired(row, now_ms)) {
        return true;
    }
    return FAIL(error, ERROR_NOT_FOUND, "there is no %s \"%.*s\" in %.*s",
                kind_noun(collection->kind), SLICE_SHOWN(id), SLICE_SHOWN(collection->name));
}

static bool find_shape(struct thread_context *thread, struct slice name, int64_t now_ms,
                       struct row *row, struct error *error) {
    struct collection collection;
    if (!lookup_collection(thread, slice_cut(&name, '/'), &collection, error)) {
        return false;
    }
    if (collection_kind_of(&collection) == KIND_POINTS) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%.*s holds points, not shapes",
                    SLICE_SHOWN(collection.name));
    }
    return lookup_point(thread, &collection, name, now_ms, row, error);
}

bool lookup_region_shape(struct thread_context *thread, const struct search *search, int64_t now_ms,
                         struct slice *shape, struct error *error) {
    struct row row = {0};
    if (search_has(search, PARAMETER_SHAPE) &&
        !find_shape(thread, buffer_slice(&search->shape_name), now_ms, &row, error)) {
        error_prefix(error, "shape: ");
        return false;
    }
    *shape = row.shape;
    return true;
}

bool lookup_and_bind(struct thread_context *thread, struct search *search, struct slice name,
                     int64_t now_ms, struct collection *collection, struct error *error) {
    struct slice shape;
    return lookup_collection(thread, name, collection, error) &&
           collection_check_kind(collection, search->values.collection_kind, error) &&
           lookup_region_shape(thread, search, now_ms, &shape, error) &&
           search_bind(search, collection_kind_of(collection), shape, error);
}

bool lookup_fence(struct thread_context *thread, struct slice collection, struct slice name,
                  struct fence *fence, struct error *error) {
    if (!snapshot_find_fence(thread->snapshot, collection, name, fence)) {
        return FAIL(error, ERROR_NOT_FOUND, "there is no fence \"%.*s\" on %.*s", SLICE_SHOWN(name),
                    SLICE_SHOWN(collection));
    }
    return true;
}
