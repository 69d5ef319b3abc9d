#include "store/fences/definitions.h"

#include "store/fences/internal_edit.h"
#include "store/fences/rescan.h"
#include "store/fences/state.h"

static struct slice name_of(const struct edit *edit) {
    return edit->state.collection.name;
}

static bool check_zones(const struct edit *points, const struct fence *fence, struct error *error) {
    struct collection zones;
    bool holds_points =
        slice_equal(fence->zones, name_of(points)) ||
        (snapshot_find_collection(points->store->write_snapshot, fence->zones, &zones) &&
         collection_kind_of(&zones) == KIND_POINTS);
    if (holds_points) {
        return FAIL(
            error, ERROR_CONFLICT,
            "%.*s holds points, and zones must be shapes; a point with a radius, written to "
            "/v1/NAME/shapes, is a circle",
            SLICE_SHOWN(fence->zones));
    }
    return true;
}

static bool admit(const struct edit *points, const struct fence_change *change,
                  const struct watch *watch, struct error *error) {
    const struct fence *fence = &change->fence;
    struct joined_name room;
    bool exists = watch_find_fence(watch, fence->name) != NULL;
    if (change->is_removal) {
        return exists || FAIL(error, ERROR_NOT_FOUND, "there is no fence \"%.*s\" on %.*s",
                              SLICE_SHOWN(fence->name), SLICE_SHOWN(name_of(points)));
    }
    if (!exists && watch && watch->count >= FENCES_MAX) {
        return FAIL(
            error, ERROR_TOO_LARGE,
            "a collection has at most %d fences; put the regions in a collection of shapes, "
            "and give that to one fence as its zones",
            FENCES_MAX);
    }
    if (change->url.size > 0 && change->key.size == 0 &&
        !webhook_find(points->store->write_snapshot, fence_id(&room, name_of(points), fence->name),
                      &(struct webhook){0})) {
        return FAIL(
            error, ERROR_BAD_BODY,
            "webhook.secret is missing; make one with: echo whsec_$(openssl rand -base64 32)");
    }
    return check_zones(points, fence, error);
}

/* Returns the last seq so far. */
static uint64_t ensure_members_and_events(const struct edit *points) {
    struct edit edit;
    struct error error;
    if (!internal_edit_open(&edit, points, MEMBERS_PREFIX, name_of(points)) &&
        !edit_create(&edit, &error)) {
        txn_fail(&edit.view->txn, &error);
    }
    edit_close(&edit);
    bool exists = internal_edit_open(&edit, points, EVENTS_PREFIX, name_of(points));
    struct event_head head = internal_edit_read_head(&edit);
    if (!exists) {
        internal_edit_put_head(&edit, &head);
    }
    edit_close(&edit);
    return head.last_seq;
}

/* A webhook keeps its position when its fence is put again, and outlives a removal until it has
 * sent the exits that this causes. */
static void stage_webhook(const struct edit *points, const struct fence_change *change,
                          struct slice id, int64_t now_ms) {
    struct webhook webhook = {.created_ms = now_ms,
                              .delivery.position = ensure_members_and_events(points)};
    bool exists = webhook_find(points->store->write_snapshot, id, &webhook);
    struct edit webhooks;
    edit_open(&webhooks, points->store, points->changes, WEBHOOKS_NAME);
    if (change->is_removal ? exists : change->url.size > 0) {
        webhook.url = change->is_removal ? webhook.url : change->url;
        webhook.key = change->key.size > 0 ? change->key : webhook.key;
        webhook.set_ms = now_ms > webhook.set_ms ? now_ms : webhook.set_ms + 1;
        webhook.is_draining = change->is_removal;
        if (webhook.delivery.error.size > 0) {
            webhook.delivery.lease_until_ms = 0; /* it may cover a long pause of a dead node */
        }
        webhook.failing_since_ms = 0;
        webhook.delivery.error = SLICE("");
        webhook_encode(internal_edit_begin(&webhooks), &webhook);
        internal_edit_put(&webhooks, id, internal_z(id));
    } else {
        internal_edit_delete(&webhooks, id);
    }
    edit_close(&webhooks);
}

static void add_reach(struct rescan *rescan, struct snapshot *snapshot, const struct fence *fence) {
    struct collection zones;
    struct row zone = {.shape = fence->shape};
    if (fence->shape.size == 0 && snapshot_find_collection(snapshot, fence->zones, &zones)) {
        if (fence->zone_id.size == 0) {
            rescan_add_zones(rescan, &zones, fence->margin_m);
        } else if (!snapshot_find_point(snapshot, &zones, fence->zone_id, &zone)) {
            return;
        }
    }
    if (zone.shape.size > 0) {
        rescan_add_bbox(rescan, shape_bbox(zone.shape), fence->margin_m);
    }
}

static void stage_rescan(const struct edit *points, const struct fence_change *change,
                         const struct compiled_fence *former, int64_t now_ms) {
    struct snapshot *snapshot = points->store->write_snapshot;
    struct rescan rescan = {.cause = {REASON_FENCE_CHANGED, now_ms}};
    struct edit members;
    if (points->state.collection.point_count == 0) {
        return;
    }
    internal_edit_open(&members, points, MEMBERS_PREFIX, name_of(points));
    if (former && former->fence.hold_ms > 0 && members.state.collection.expiring_count > 0) {
        rescan_add_bbox(&rescan, BOX_WORLD, 0); /* those that are leaving may be anywhere */
    } else if (former) {
        add_reach(&rescan, snapshot, &former->fence);
    }
    if (!change->is_removal) {
        add_reach(&rescan, snapshot, &change->fence);
    }
    rescan_stage(points, &rescan);
}

/* Returns whether that is a change. */
static bool stage_record(const struct edit *points, const struct fence_change *change,
                         struct slice id) {
    struct edit fences;
    struct slice former = {0};
    edit_open(&fences, points->store, points->changes, FENCES_NAME);
    internal_edit_find(&fences, id, &former);
    if (change->is_removal) {
        internal_edit_delete(&fences, id);
        edit_close(&fences);
        return true;
    }
    struct buffer *value = internal_edit_begin(&fences);
    size_t start = value->size;
    fence_encode(value, &change->fence);
    bool is_changed = !slice_equal(slice_after(buffer_slice(value), start), former);
    internal_edit_put(&fences, id, internal_z(id));
    edit_close(&fences);
    return is_changed;
}

void definitions_stage(const struct edit *points, struct write *write,
                       const struct fence_change *change) {
    const struct watch *watch = registry_find(&points->store->fences->registry, name_of(points));
    const struct compiled_fence *former = watch_find_fence(watch, change->fence.name);
    struct joined_name room;
    struct slice id = fence_id(&room, name_of(points), change->fence.name);
    if (!admit(points, change, watch, &write->error)) {
        write->is_refused = true;
        return;
    }
    stage_webhook(points, change, id, write->batch.now_ms);
    if (stage_record(points, change, id)) {
        stage_rescan(points, change, former, write->batch.now_ms);
    }
    write->result.added = former == NULL;
}

static void delete_rows_of(const struct edit *points, struct slice internal) {
    struct joined_name prefix_room;
    struct slice prefix = fence_id(&prefix_room, name_of(points), SLICE(""));
    struct edit edit;
    edit_open(&edit, points->store, points->changes, internal);
    struct internal_scan scan =
        internal_scan_from(points->store->write_snapshot, internal, prefix, prefix);
    for (struct entry entry; internal_scan_next(&scan, &entry);) {
        struct joined_name room;
        internal_edit_delete(&edit, fence_id(&room, name_of(points), entry.key));
    }
    edit_close(&edit);
}

/* The log's head stays, and skips a number. A reader who comes back to a new collection of that
 * name is then told that its place is gone, even if it had read all. */
void definitions_stage_drop(const struct edit *points) {
    struct edit edit;
    struct error error;
    if (!internal_edit_open(&edit, points, MEMBERS_PREFIX, name_of(points))) {
        return;
    }
    edit_drop(&edit);
    edit_close(&edit);
    internal_edit_open(&edit, points, EVENTS_PREFIX, name_of(points));
    uint64_t last_seq = internal_edit_read_head(&edit).last_seq + 1;
    if (!edit_create(&edit, &error)) {
        txn_fail(&edit.view->txn, &error);
    }
    internal_edit_put_head(&edit, &(struct event_head){last_seq + 1, last_seq, 0});
    edit_close(&edit);
    delete_rows_of(points, FENCES_NAME);
    delete_rows_of(points, WEBHOOKS_NAME);
    rescan_stage_end(points);
}
