#include "store/fences/rescan.h"

#include "base/clock.h"
#include "base/memory.h"
#include "index/geo/box_tree.h"
#include "index/geo/zrect_walk.h"
#include "store/fences/internal_edit.h"
#include "store/fences/ledger.h"
#include "store/fences/state.h"

enum {
    /* Writes to all other collections wait for a step. */
    STEP_US = 10 * 1000,
    STEP_MOST_BYTES = 1024 * 1024,
    ROWS_BETWEEN_CLOCKS = 32,
    PHASE_DONE = PHASE_ENTER + 1,
};

struct step {
    struct rescan rescan;
    struct edit *written;
    struct snapshot *snapshot;
    int64_t end_us;
    size_t most_bytes;
    uint64_t row_count;

    /* For the watcher in hand. */
    struct edit points;
    bool has_before;
    struct collection before;
    struct ledger ledger;
    struct row scanned;
    struct zrect_walk walk;
};

static void add_box(struct rescan *rescan, struct box box) {
    if (rescan->box_count > 0 && box_covers(rescan->boxes[rescan->box_count - 1], box)) {
        return;
    }
    if (rescan->box_count == RESCAN_MOST_BOXES) {
        box = box_union(box, rescan->boxes[--rescan->box_count]);
    }
    rescan->boxes[rescan->box_count++] = box;
}

void rescan_add_bbox(struct rescan *rescan, struct box bbox, double margin_m) {
    struct bounds bounds = bounds_of_grown_bbox(bbox, margin_m);
    for (size_t at = 0; at < bounds.count; at++) {
        add_box(rescan, bounds.boxes[at]);
    }
}

void rescan_add_zones(struct rescan *rescan, const struct collection *zones, double margin_m) {
    if (zones->kind == KIND_SHAPES && !summary_is_empty(&zones->summary)) {
        rescan_add_bbox(rescan, summary_bbox(&zones->summary), margin_m);
    }
}

static void encode(struct buffer *out, const struct rescan *rescan) {
    buffer_append_byte(out, (char)rescan->cause.reason);
    buffer_append_be64(out, (uint64_t)rescan->cause.time_ms);
    buffer_append_byte(out, (char)rescan->follows_rebuild);
    buffer_append_be32(out, rescan->former_number);
    buffer_append_sized8(out, buffer_slice(&rescan->watcher));
    buffer_append_byte(out, (char)rescan->phase);
    buffer_append_be64(out, rescan->z);
    buffer_append_sized8(out, buffer_slice(&rescan->id));
    for (size_t at = 0; at < rescan->box_count; at++) {
        box_write(buffer_reserve(out, BOX_BYTES), rescan->boxes[at]);
        out->size += BOX_BYTES;
    }
}

static bool decode(struct slice record, struct rescan *rescan) {
    struct decoder decoder = {record, false};
    unsigned reason = decode_u8(&decoder);
    rescan->cause.reason = reason < REASON_COUNT ? (enum reason)reason : REASON_MOVED;
    rescan->cause.time_ms = (int64_t)decode_be64(&decoder);
    rescan->follows_rebuild = decode_u8(&decoder) != 0;
    rescan->former_number = decode_be32(&decoder);
    buffer_set(&rescan->watcher, decode_sized8(&decoder));
    rescan->phase = decode_u8(&decoder);
    rescan->z = decode_be64(&decoder);
    buffer_set(&rescan->id, decode_sized8(&decoder));
    while (decoder.rest.size >= BOX_BYTES) {
        struct box box = box_read(decode_bytes(&decoder, BOX_BYTES).data);
        if (!box_covers(BOX_WORLD, box) || box.west > box.east || box.south > box.north) {
            return false;
        }
        add_box(rescan, box);
    }
    return !decoder.is_short && decoder.rest.size == 0 && reason < REASON_COUNT &&
           rescan->phase < PHASE_DONE;
}

void rescan_stage(const struct edit *written, const struct rescan *rescan) {
    struct slice name = written->state.collection.name;
    struct edit rescans;
    if (rescan->box_count == 0 && !rescan->follows_rebuild) {
        return;
    }
    edit_open(&rescans, written->store, written->changes, RESCANS_NAME);
    encode(internal_edit_begin(&rescans), rescan);
    internal_edit_put(&rescans, name, internal_z(name));
    edit_close(&rescans);
}

void rescan_stage_end(const struct edit *written) {
    struct slice name = written->state.collection.name;
    struct edit edit;
    edit_open(&edit, written->store, written->changes, RESCANS_NAME);
    internal_edit_delete(&edit, name);
    edit_close(&edit);
    internal_edit_open(&edit, written, BEFORE_PREFIX, name);
    edit_drop(&edit);
    edit_close(&edit);
}

static void begin_walk(struct step *step) {
    const struct watch *watch = step->ledger.evaluation.watch;
    zrect_walk_clear(&step->walk);
    for (size_t at = 0; at < step->rescan.box_count; at++) {
        struct bounds bounds =
            bounds_of_grown_bbox(step->rescan.boxes[at], watch ? watch->most_margin_m : 0);
        for (size_t which = 0; which < bounds.count; which++) {
            zrect_walk_add(&step->walk, zrect_of_box(bounds.boxes[which]));
        }
    }
}

static bool find_former(void *context, struct row *row) {
    struct step *step = context;
    if (step->rescan.phase == PHASE_LEAVE) {
        *row = step->scanned;
        return true;
    }
    return snapshot_find_point(step->snapshot, &step->before, step->scanned.id, row);
}

static void evaluate_row(struct step *step, const struct row *scanned) {
    struct evaluation *evaluation = &step->ledger.evaluation;
    uint32_t id_hash = delta_hash_id(scanned->id);
    struct row point = step->scanned = *scanned;
    bool exists = !(step->has_before && step->rescan.phase == PHASE_LEAVE) ||
                  edit_find(&step->points, scanned->id, id_hash, &point, NULL);
    evaluation->point = exists ? &point : NULL;
    ledger_evaluate(&step->ledger, scanned->id, id_hash);
    evaluation->point = NULL;
}

static bool is_over(struct step *step) {
    step->row_count++;
    return step->row_count > 1 &&
           (ledger_memory_bytes(&step->ledger) > step->most_bytes ||
            (step->row_count % ROWS_BETWEEN_CLOCKS == 0 && clock_steady_us() > step->end_us));
}

/* Exits come in the order in which the points were, and entries in that in which they are. Returns
 * whether the phase has come to its end. */
static bool scan_phase(struct step *step) {
    struct rescan *rescan = &step->rescan;
    bool is_leaving = rescan->phase == PHASE_LEAVE;
    const struct collection *points =
        step->has_before && is_leaving ? &step->before : &step->points.state.collection;
    bool may_change = is_leaving ? step->ledger.members.state.collection.point_count > 0
                                 : step->ledger.evaluation.watch && points->point_count > 0;
    if (!may_change) {
        return true;
    }
    step->ledger.evaluation.phases = (enum phase)rescan->phase;
    begin_walk(step);
    struct cursor *rows = snapshot_source(step->snapshot, points)->points;
    for (bool has_row = rows->seek(rows, rescan->z, buffer_slice(&rescan->id)); has_row;) {
        uint64_t z = rows->row.z;
        if (is_over(step)) {
            rescan->z = z;
            buffer_set(&rescan->id, rows->row.id);
            return false;
        }
        if (!zrect_walk_advance(&step->walk, &z)) {
            return true;
        }
        if (z == rows->row.z) {
            evaluate_row(step, &rows->row);
        }
        has_row = z == rows->row.z ? rows->next(rows) : rows->seek(rows, z, SLICE(""));
    }
    return true;
}

static void start_phase(struct rescan *rescan, unsigned phase) {
    rescan->phase = phase;
    rescan->z = 0;
    rescan->id.size = 0;
}

/* Returns whether it has come to its end. */
static bool scan_watcher(struct step *step) {
    struct rescan *rescan = &step->rescan;
    struct slice name = buffer_slice(&rescan->watcher);
    struct joined_name room;
    /* It may have been dropped while the rescan was stalled, and made anew without fences. */
    if (!internal_edit_open(&step->points, step->written, MEMBERS_PREFIX, name) ||
        !edit_open(&step->points, step->written->store, step->written->changes, name)) {
        return true;
    }
    ledger_open(&step->ledger, &step->points, rescan->cause);
    step->has_before =
        rescan->cause.reason == REASON_MOVED &&
        snapshot_find_collection(step->snapshot, internal_name(&room, BEFORE_PREFIX, name),
                                 &step->before);
    step->ledger.evaluation.find_former = step->has_before ? find_former : NULL;
    step->ledger.evaluation.context = step;
    while (rescan->phase < PHASE_DONE && scan_phase(step)) {
        start_phase(rescan, rescan->phase + 1);
    }
    ledger_close(&step->ledger);
    return rescan->phase == PHASE_DONE;
}

/* False if there is none. */
static bool take_next_watcher(struct step *step) {
    struct rescan *rescan = &step->rescan;
    struct slice next = step->written->state.collection.name;
    if (rescan->cause.reason == REASON_ZONE_CHANGED) {
        const struct watch *watch = registry_next_watcher(&step->written->store->fences->registry,
                                                          next, buffer_slice(&rescan->watcher));
        next = slice_of(watch ? watch->name : "");
    } else if (rescan->phase != 0) {
        return false;
    }
    buffer_set(&rescan->watcher, next);
    start_phase(rescan, PHASE_LEAVE);
    return next.size > 0;
}

/* Returns whether the rescan is over. */
static bool run_step(struct step *step) {
    struct rescan *rescan = &step->rescan;
    const struct collection *written = &step->written->state.collection;
    if (rescan->phase == 0) {
        if (rescan->follows_rebuild && written->number == rescan->former_number) {
            return true;
        }
        if (rescan->follows_rebuild) {
            rescan_add_zones(rescan, written, 0);
        }
        if (!take_next_watcher(step)) {
            return true;
        }
    }
    while (scan_watcher(step)) {
        if (!take_next_watcher(step)) {
            return true;
        }
    }
    return false;
}

void rescan_stage_step(struct edit *written) {
    struct store *store = written->store;
    struct step *step = memory_new(1, sizeof *step);
    struct slice record;
    step->written = written;
    step->snapshot = store->write_snapshot;
    step->end_us = clock_steady_us() + STEP_US;
    step->most_bytes = store->limits.batch_bytes / 2 < STEP_MOST_BYTES
                           ? store->limits.batch_bytes / 2
                           : STEP_MOST_BYTES;
    if (!internal_find(step->snapshot, RESCANS_NAME, written->state.collection.name, &record)) {
        free(step); /* another thread has finished it */
        return;
    }
    if (!decode(record, &step->rescan)) {
        internal_fail_damaged(step->snapshot);
    } else if (run_step(step)) {
        rescan_stage_end(written);
    } else {
        rescan_stage(written, &step->rescan);
    }
    /* A reader of the log in another process learns from this that it has missed the rebuild. */
    written->is_changed = written->exists && step->rescan.follows_rebuild;
    buffer_free(&step->rescan.watcher);
    buffer_free(&step->rescan.id);
    zrect_walk_free(&step->walk);
    free(step);
}
