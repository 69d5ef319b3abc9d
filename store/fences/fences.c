#include "store/fences/fences.h"

#include "store/fences/event_log.h"
#include "store/fences/state.h"

void store_set_event_listener(struct store *store, struct event_listener listener) {
    pthread_mutex_lock(&store->write_lock);
    store->fences->listener = listener;
    pthread_mutex_unlock(&store->write_lock);
}

bool store_has_fences(const struct store *store) {
    return !atomic_load(&store->fences->registry.is_empty);
}

bool store_has_rescans(const struct store *store) {
    return atomic_load(&store->fences->registry.has_rescans);
}

uint64_t store_fence_revision(const struct store *store) {
    return atomic_load(&store->fences->registry.revision);
}

static bool names_zones_of(const struct registry *registry, const struct batch *fence,
                           const struct batch *other) {
    return fence->zones[0] &&
           registry_links(registry, slice_of(fence->zones), slice_of(other->collection));
}

bool store_batches_conflict(struct store *store, const struct batch *a, const struct batch *b) {
    struct registry *registry = &store->fences->registry;
    pthread_mutex_lock(&registry->lock);
    bool conflicts = registry_links(registry, slice_of(a->collection), slice_of(b->collection)) ||
                     names_zones_of(registry, a, b) || names_zones_of(registry, b, a);
    pthread_mutex_unlock(&registry->lock);
    return conflicts;
}

bool snapshot_find_fence(struct snapshot *snapshot, struct slice collection, struct slice name,
                         struct fence *fence) {
    struct joined_name room;
    struct slice record;
    if (!internal_find(snapshot, FENCES_NAME, fence_id(&room, collection, name), &record)) {
        return false;
    }
    if (!fence_decode(name, record, fence)) {
        return internal_fail_damaged(snapshot);
    }
    return true;
}

bool snapshot_next_fence(struct snapshot *snapshot, struct slice collection,
                         struct slice after_name, struct fence *fence) {
    struct joined_name prefix_room;
    struct joined_name from_room;
    struct entry entry;
    if (!internal_find_next(snapshot, FENCES_NAME, fence_id(&prefix_room, collection, SLICE("")),
                            fence_id(&from_room, collection, after_name), &entry)) {
        return false;
    }
    if (!fence_decode(entry.key, entry.value, fence)) {
        return internal_fail_damaged(snapshot);
    }
    return true;
}

bool snapshot_has_rescan(struct snapshot *snapshot, struct slice collection) {
    return internal_find(snapshot, RESCANS_NAME, collection, &(struct slice){0});
}

static bool is_trim_due(struct snapshot *snapshot, struct slice collection,
                        struct retention retention) {
    struct event_reader reader;
    event_reader_open(&reader, snapshot, collection, 0);
    return event_reader_next(&reader) && (reader.head.bytes > retention.most_bytes ||
                                          reader.row.written_ms < retention.least_time_ms);
}

/* Any write to its collection finishes a rescan first, so timers will do. */
static bool find_stalled_rescan(struct snapshot *snapshot, struct slice *target) {
    struct entry entry;
    if (!atomic_load(&snapshot_view(snapshot)->txn.store->fences->has_stalled_rescan)) {
        return false;
    }
    struct internal_scan scan = internal_scan_from(snapshot, RESCANS_NAME, SLICE(""), SLICE(""));
    if (!internal_scan_next(&scan, &entry)) {
        return false;
    }
    *target = entry.key;
    return true;
}

enum batch_kind snapshot_fence_upkeep(struct snapshot *snapshot, const struct collection *internal,
                                      int64_t now_ms, struct retention retention,
                                      struct slice *target) {
    *target = internal->name;
    slice_cut(target, '/');
    if (slice_starts_with(internal->name, MEMBERS_PREFIX)) {
        int64_t due_ms = snapshot_first_expiry_ms(snapshot, internal);
        return due_ms != 0 && due_ms <= now_ms ? BATCH_TIMERS : BATCH_NOTHING;
    }
    if (slice_starts_with(internal->name, EVENTS_PREFIX)) {
        return is_trim_due(snapshot, *target, retention) ? BATCH_TRIM_EVENTS : BATCH_NOTHING;
    }
    return slice_equal(internal->name, RESCANS_NAME) && find_stalled_rescan(snapshot, target)
               ? BATCH_TIMERS
               : BATCH_NOTHING;
}
