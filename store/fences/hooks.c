#include "store/fences/hooks.h"

#include "base/memory.h"
#include "store/fences/definitions.h"
#include "store/fences/ledger.h"
#include "store/fences/rescan.h"
#include "store/fences/state.h"
#include "store/fences/upkeep.h"

enum { SLOW_POINTS_TIMES_FENCES = 200 * 1000 };

static struct registry *registry_of(const struct store *store) {
    return &store->fences->registry;
}

bool fences_open(struct store *store, struct error *error) {
    store->fences = memory_new(1, sizeof *store->fences);
    struct registry *registry = registry_of(store);
    registry_init(registry);
    snapshot_begin(store->write_snapshot);
    registry_load_fences(registry, store->write_snapshot, SLICE(""));
    registry_load_rescans(registry, store->write_snapshot);
    atomic_store(&store->fences->has_stalled_rescan, registry->rescans.size > 0);
    return snapshot_end(store->write_snapshot, error);
}

void fences_close(struct store *store) {
    struct fence_state *state = store->fences;
    if (state) {
        registry_free(&state->registry);
        evaluator_free(&state->evaluator);
        buffer_free(&state->queued_rows);
        sort_run_free(&state->queue);
        buffer_free(&state->value);
        free(state);
    }
}

bool fences_watch(const struct store *store, struct slice name) {
    return registry_find(registry_of(store), name) != NULL;
}

static bool is_zones(const struct store *store, struct slice name) {
    return registry_next_watcher(registry_of(store), name, SLICE("")) != NULL;
}

bool fences_concern(const struct store *store, struct slice name) {
    return fences_watch(store, name) || is_zones(store, name);
}

static bool may_change_zones(const struct store *store, const struct batch *batch) {
    return (batch->options.kind == KIND_SHAPES || batch->kind == BATCH_SWEEP ||
            batch->kind == BATCH_DROP) &&
           is_zones(store, slice_of(batch->collection));
}

/* Its events may outgrow the memory for batches, however small it is, and then it rebuilds. */
static bool meets_many_fences(const struct store *store, const struct batch *batch) {
    const struct watch *watch = registry_find(registry_of(store), slice_of(batch->collection));
    return watch && !batch_is_bounded(batch) &&
           batch->point_count * watch->count >= SLOW_POINTS_TIMES_FENCES;
}

bool fences_make_slow(struct store *store, const struct batch *batch) {
    struct registry *registry = registry_of(store);
    if (!store_has_fences(store)) {
        return false;
    }
    pthread_mutex_lock(&registry->lock);
    bool is_slow = may_change_zones(store, batch) || meets_many_fences(store, batch) ||
                   registry_find_rescan(registry, slice_of(batch->collection)).size > 0;
    pthread_mutex_unlock(&registry->lock);
    return is_slow;
}

/* A drop is how a full disk is relieved, so it need not wait to learn what it will throw away,
 * unless it takes zones from others. In a cluster it must, for all nodes to go on from the same
 * seq. */
static bool may_pass_rescans(const struct store *store, const struct write *write) {
    struct slice name = slice_of(write->batch.collection);
    return write->batch.kind == BATCH_DROP && !write->has_position &&
           (fences_watch(store, name) || !is_zones(store, name));
}

/* In a cluster a write waits for all rescans, since the order of the log is the only one that the
 * nodes share. */
struct slice fences_blocking_rescan(const struct store *store, const struct write *write) {
    const struct batch *batch = &write->batch;
    struct slice name = slice_of(batch->collection);
    if (registry_of(store)->rescans.size == 0 || batch->kind == BATCH_RESCAN_STEP ||
        may_pass_rescans(store, write)) {
        return SLICE("");
    }
    if (write->has_position) {
        return decode_sized8(&(struct decoder){buffer_slice(&registry_of(store)->rescans), false});
    }
    struct slice found = registry_find_rescan(registry_of(store), name);
    return found.size > 0 ? found
                          : registry_find_rescan(registry_of(store), slice_of(batch->zones));
}

bool fences_need_own_commit(const struct store *store, const struct batch *batch) {
    if (batch_is_for_fences(batch)) {
        return batch->kind != BATCH_DELIVERY;
    }
    return store_has_fences(store) && may_change_zones(store, batch);
}

void fences_begin_commit(struct store *store) {
    zone_search_begin(&store->fences->evaluator.zones, store->write_snapshot);
}

struct written_point {
    struct edit *points;
    const struct point_change *change;
};

static bool find_former(void *context, struct row *row) {
    const struct written_point *written = context;
    return edit_find_former(written->points, written->change, row);
}

/* If the events outgrow the memory for batches, a rebuild and its rescan give the same ones. */
static enum staging_result stage_points(struct edit *points, const struct batch *batch) {
    struct changes *changes = points->changes;
    struct written_point written = {points, NULL};
    struct ledger ledger;
    size_t end = changes->point_count;
    ledger_open(&ledger, points, (struct cause){REASON_MOVED, batch->now_ms});
    ledger.evaluation.find_former = find_former;
    ledger.evaluation.context = &written;
    for (size_t at = changes->savepoint; at < end; at++) {
        const struct point_change *change = written.change = &changes->points[at];
        struct row point = {.z = change->z, .id = changes_id(changes, change)};
        value_decode(changes_value(changes, change), &point);
        ledger.evaluation.point = change->has_row ? &point : NULL;
        ledger_evaluate(&ledger, point.id, change->id_hash);
        if (batch->kind != BATCH_SWEEP &&
            ledger_memory_bytes(&ledger) > points->store->limits.batch_bytes) {
            return STAGING_NEEDS_REBUILD;
        }
    }
    ledger_sort(&ledger);
    ledger_close(&ledger);
    return STAGING_DONE;
}

static void add_changed_zone(struct rescan *rescan, struct edit *zones,
                             const struct point_change *change) {
    struct row former;
    struct row row;
    if (!edit_find_former(zones, change, &former)) {
        former.shape = SLICE("");
    }
    value_decode(changes_value(zones->changes, change), &row);
    if (slice_equal(former.shape, row.shape)) {
        return;
    }
    if (former.shape.size > 0) {
        rescan_add_bbox(rescan, shape_bbox(former.shape), 0);
    }
    if (row.shape.size > 0) {
        rescan_add_bbox(rescan, shape_bbox(row.shape), 0);
    }
}

static void stage_zones(struct edit *zones, int64_t now_ms) {
    const struct changes *changes = zones->changes;
    struct rescan rescan = {.cause = {REASON_ZONE_CHANGED, now_ms}};
    if (zones->state.is_dropped) {
        rescan_add_zones(&rescan, &zones->state.collection, 0);
    } else {
        for (size_t at = changes->savepoint; at < changes->point_count; at++) {
            add_changed_zone(&rescan, zones, &changes->points[at]);
        }
    }
    rescan_stage(zones, &rescan);
}

static void stage_before_rebuild(struct edit *written, int64_t now_ms) {
    const struct collection *collection = &written->state.collection;
    bool is_watched = fences_watch(written->store, collection->name);
    struct rescan rescan = {.cause = {is_watched ? REASON_MOVED : REASON_ZONE_CHANGED, now_ms},
                            .follows_rebuild = true,
                            .former_number = collection->number};
    if (is_watched) {
        rescan_add_bbox(&rescan, BOX_WORLD, 0);
    }
    rescan_add_zones(&rescan, collection, 0);
    rescan_stage(written, &rescan);
    written->is_changed = written->exists; /* so that the rebuild has all of this merged first */
}

/* False if the payload is malformed. */
static bool stage_own_batch(struct edit *written, struct write *write, struct slice payload) {
    struct fence_change change;
    struct delivery_report report;
    struct retention retention;
    enum batch_kind kind = write->batch.kind;
    if (kind == BATCH_FENCE && fence_change_decode(payload, &change)) {
        definitions_stage(written, write, &change);
    } else if (kind == BATCH_DELIVERY && delivery_report_decode(payload, &report)) {
        upkeep_stage_delivery(written, write, &report);
    } else if (kind == BATCH_TRIM_EVENTS && retention_decode(payload, &retention)) {
        upkeep_stage_trim(written, write, retention);
    } else if (kind == BATCH_RESCAN_STEP) {
        rescan_stage_step(written);
    } else if (kind == BATCH_BEFORE_REBUILD) {
        stage_before_rebuild(written, write->batch.now_ms);
    } else if (kind == BATCH_TIMERS &&
               fences_watch(written->store, written->state.collection.name)) {
        upkeep_stage_timers(written, write);
    } else {
        return kind == BATCH_TIMERS;
    }
    return true;
}

enum staging_result fences_stage(struct edit *written, struct write *write,
                                 struct batch_reader *reader) {
    const struct collection *collection = &written->state.collection;
    struct slice payload;
    if (batch_is_for_fences(&write->batch)) {
        if (batch_reader_take_all(reader, &payload) && !stage_own_batch(written, write, payload)) {
            batch_reader_fail_malformed(reader);
        }
        return STAGING_DONE;
    }
    if (write->batch.kind == BATCH_DROP) {
        definitions_stage_drop(written);
    }
    if (collection->kind == KIND_SHAPES && is_zones(written->store, collection->name)) {
        stage_zones(written, write->batch.now_ms);
    }
    if (write->batch.kind != BATCH_DROP && fences_watch(written->store, collection->name)) {
        return stage_points(written, &write->batch);
    }
    return STAGING_DONE;
}

bool fences_admit_expiry(struct edit *points, struct slice id, size_t *bytes) {
    struct joined_name room;
    struct slice record;
    struct row point;
    if (*bytes > UPKEEP_MOST_BYTES) {
        return false;
    }
    if (internal_find(points->store->write_snapshot,
                      internal_name(&room, MEMBERS_PREFIX, points->state.collection.name), id,
                      &record) &&
        edit_find(points, id, delta_hash_id(id), &point, NULL)) {
        *bytes += record.size + point.properties.size;
    }
    return true;
}

static bool reload(struct store *store, const struct changes *changes, struct slice written,
                   struct error *error) {
    bool has_fences = changes_find_collection(changes, FENCES_NAME) != NULL;
    if (!has_fences && !changes_find_collection(changes, RESCANS_NAME)) {
        return true;
    }
    snapshot_begin(store->write_snapshot);
    if (has_fences) {
        registry_load_fences(registry_of(store), store->write_snapshot, written);
    }
    registry_load_rescans(registry_of(store), store->write_snapshot);
    if (registry_of(store)->rescans.size == 0) {
        atomic_store(&store->fences->has_stalled_rescan, false);
    }
    return snapshot_end(store->write_snapshot, error);
}

bool fences_end_commit(struct store *store, const struct changes *changes,
                       const struct batch *first, struct error *error) {
    const struct event_listener *listener = &store->fences->listener;
    for (size_t at = 0; listener->notify && at < changes->collection_count; at++) {
        struct slice name = changes->collections[at].collection.name;
        if (slice_starts_with(name, EVENTS_PREFIX)) {
            listener->notify(listener->context, slice_after(name, EVENTS_PREFIX.size));
        }
    }
    return reload(store, changes, slice_of(first->collection), error);
}
