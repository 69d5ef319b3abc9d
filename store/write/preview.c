/* store_preview: the batch's operations in id order, each resolved against a snapshot. */
#include "store/layout.h"
#include "store/snapshot.h"
#include "store/write/apply.h"
#include "store/write/point_draft.h"
#include "store/write/sorted_batch.h"

enum { SORT_MEMORY_BYTES = 32 * 1024 * 1024 };

struct preview {
    struct write *write;
    struct snapshot *snapshot; /* NULL without a store */
    bool exists;
    struct collection collection;
};

static bool resolve_all(struct preview *preview, struct sorted_batch *sorted) {
    struct resolver resolver = resolver_for(preview->write, preview->collection.time_field);
    struct point_draft draft = {0};
    struct operation operation;
    bool is_accepted = true;
    for (bool has_operation = sorted_batch_next(sorted, &operation);
         has_operation && is_accepted;) {
        struct row old;
        bool has_old =
            preview->exists &&
            snapshot_find_point(preview->snapshot, &preview->collection, operation.id, &old);
        is_accepted = point_draft_resolve(&draft, &resolver, has_old ? &old : NULL, sorted,
                                          &operation, &has_operation);
    }
    point_draft_free(&draft);
    resolver_free(&resolver);
    return is_accepted;
}

static bool count_expired(void *count, const struct row *row) {
    (void)row;
    ++*(uint64_t *)count;
    return true;
}

static void count_replaced(struct preview *preview) {
    struct source *source = snapshot_source(preview->snapshot, &preview->collection);
    struct write_result *result = &preview->write->result;
    uint64_t expired = 0;
    source->each_expired(source, preview->write->batch.now_ms, count_expired, &expired);
    result->removed = source->point_count - expired - result->updated;
}

static bool run_preview(struct preview *preview) {
    struct write *write = preview->write;
    if (preview->snapshot) {
        preview->exists = snapshot_find_collection(
            preview->snapshot, slice_of(write->batch.collection), &preview->collection);
    }
    if (!resolver_admit(write, preview->exists ? &preview->collection : NULL)) {
        return false;
    }
    struct sorted_batch sorted;
    bool is_done = sorted_batch_open(&sorted, &write->batch, SORT_MEMORY_BYTES, &write->error);
    if (is_done) {
        is_done = resolve_all(preview, &sorted);
    }
    if (is_done && preview->exists && write->batch.options.replaces) {
        count_replaced(preview);
    }
    is_done &= sorted_batch_close(&sorted, &write->error);
    return is_done;
}

void store_preview(struct store *store, struct write *write) {
    struct preview preview = {write, .snapshot = store ? snapshot_new(store) : NULL};
    if (store) {
        snapshot_begin(preview.snapshot);
    }
    write->has_succeeded = run_preview(&preview);
    if (store) {
        write->has_succeeded &= snapshot_end(preview.snapshot, &write->error);
    }
    snapshot_free(preview.snapshot);
}
