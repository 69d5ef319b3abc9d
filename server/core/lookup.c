#include "server/core/lookup.h"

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
    return FAIL(error, ERROR_NOT_FOUND, "there is no point \"%.*s\" in %.*s", SLICE_SHOWN(id),
                SLICE_SHOWN(collection->name));
}
