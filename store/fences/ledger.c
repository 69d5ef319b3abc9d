#include "store/fences/ledger.h"

#include "store/fences/internal_edit.h"
#include "store/fences/state.h"

enum { KEPT_QUEUE_BYTES = 256 * 1024 };

static struct fence_state *state_of(const struct ledger *ledger) {
    return ledger->members.store->fences;
}

void ledger_open(struct ledger *ledger, const struct edit *points, struct cause cause) {
    struct fence_state *state = points->store->fences;
    const struct collection *collection = &points->state.collection;
    ledger->collection = collection->name;
    ledger->evaluation =
        (struct evaluation){registry_find(&state->registry, collection->name),
                            collection->indexed_fields, PHASE_BOTH, .cause = cause};
    if (!internal_edit_open(&ledger->members, points, MEMBERS_PREFIX, collection->name)) {
        internal_fail_damaged(points->store->write_snapshot);
    }
    if (state->queued_rows.capacity > KEPT_QUEUE_BYTES) {
        buffer_free(&state->queued_rows);
        sort_run_free(&state->queue);
    }
    state->queued_rows.size = 0;
    sort_run_clear(&state->queue);
}

static void queue_row(struct ledger *ledger, enum phase phase, uint64_t order_z,
                      const struct row *point, const struct transitions *transitions) {
    struct fence_state *state = state_of(ledger);
    struct buffer *rows = &state->queued_rows;
    size_t start = rows->size;
    if (transitions->count == 0) {
        return;
    }
    struct key key;
    key.size = 0;
    key_append_byte(&key, phase);
    key_append_row_key(&key, order_z, point->id);
    sort_run_add_number(&state->queue, key_slice(&key), (uint32_t)start);
    buffer_append_be32(rows, transitions->count);
    buffer_append_be32(rows, 0);
    event_row_encode(rows, point, ledger->evaluation.cause.time_ms, transitions);
    be32_write(rows->data + start + 4, (uint32_t)(rows->size - start - 8));
}

static void queue_events(struct ledger *ledger) {
    struct evaluator *evaluator = &state_of(ledger)->evaluator;
    const struct row *point = ledger->evaluation.point;
    if (evaluator->overdue.count > 0 || evaluator->leaving.count > 0) {
        const struct row *former = evaluator_former_point(evaluator);
        if (!former) {
            internal_fail_damaged(evaluator->zones.snapshot); /* a member that was no point */
            return;
        }
        queue_row(ledger, PHASE_LEAVE, former->z, former, &evaluator->overdue);
        queue_row(ledger, PHASE_LEAVE, former->z, point ? point : former, &evaluator->leaving);
    }
    if (point) {
        queue_row(ledger, PHASE_ENTER, point->z, point, &evaluator->entering);
    }
}

/* A member's row expires when its first timer is due. */
static void stage_member(struct ledger *ledger, struct slice id, uint32_t id_hash,
                         const struct row *old) {
    struct fence_state *state = state_of(ledger);
    struct slice record = buffer_slice(&state->evaluator.memberships);
    if (slice_equal(record, ledger->evaluation.memberships) &&
        (!old || old->expires_at_ms == state->evaluator.due_ms)) {
        return;
    }
    char copy[ID_MAX_BYTES];
    struct row_edit new = {0};
    if (record.size > 0) {
        internal_begin_value(&state->value, state->evaluator.due_ms);
        buffer_append(&state->value, record);
        new = (struct row_edit){true, internal_z(id), buffer_slice(&state->value)};
    }
    edit_set(&ledger->members, slice_between(copy, slice_copy(copy, id)), id_hash, old, new);
}

static void update(struct ledger *ledger, struct slice id, uint32_t id_hash,
                   void (*run)(struct evaluator *evaluator, const struct evaluation *evaluation)) {
    struct row old;
    bool is_member = ledger->members.state.collection.point_count > 0 &&
                     edit_find(&ledger->members, id, id_hash, &old, NULL);
    if (!is_member && ledger->evaluation.phases == PHASE_LEAVE) {
        return;
    }
    ledger->evaluation.memberships = is_member ? internal_record(&old) : SLICE("");
    run(&state_of(ledger)->evaluator, &ledger->evaluation);
    queue_events(ledger);
    stage_member(ledger, id, id_hash, is_member ? &old : NULL);
}

void ledger_evaluate(struct ledger *ledger, struct slice id, uint32_t id_hash) {
    update(ledger, id, id_hash, evaluator_run);
}

void ledger_catch_up(struct ledger *ledger, struct slice id) {
    update(ledger, id, delta_hash_id(id), evaluator_catch_up);
}

size_t ledger_memory_bytes(const struct ledger *ledger) {
    const struct fence_state *state = state_of(ledger);
    return changes_memory_bytes(ledger->members.changes) + state->queued_rows.size +
           state->queue.count * sizeof(struct point_change);
}

void ledger_sort(struct ledger *ledger) {
    struct sort_run *queue = &state_of(ledger)->queue;
    if (queue->count > 1) {
        sort_run_sort(queue);
    }
}

static void append_row(struct edit *events, struct event_head *head, struct decoder queued) {
    struct buffer *value = internal_edit_begin(events);
    char seq[sizeof head->last_seq];
    head->last_seq += decode_be32(&queued);
    struct slice record = decode_sized32(&queued);
    head->bytes += record.size;
    buffer_append(value, record);
    be64_write(seq, head->last_seq);
    struct slice id = {seq, sizeof seq};
    edit_set(events, id, delta_hash_id(id), NULL,
             (struct row_edit){true, head->last_seq, buffer_slice(value)});
}

static void append_events(struct ledger *ledger) {
    struct fence_state *state = state_of(ledger);
    struct edit events;
    if (!internal_edit_open(&events, &ledger->members, EVENTS_PREFIX, ledger->collection)) {
        internal_fail_damaged(events.store->write_snapshot);
        return;
    }
    struct event_head head = internal_edit_read_head(&events);
    for (size_t at = 0; at < state->queue.count; at++) {
        uint32_t start;
        sort_run_number(&state->queue, at, &start);
        append_row(&events, &head,
                   (struct decoder){slice_after(buffer_slice(&state->queued_rows), start), false});
    }
    internal_edit_put_head(&events, &head);
    edit_close(&events);
}

void ledger_close(struct ledger *ledger) {
    if (state_of(ledger)->queue.count > 0) {
        append_events(ledger);
    }
    edit_close(&ledger->members);
}
