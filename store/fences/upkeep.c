#include "store/fences/upkeep.h"

#include "store/fences/internal_edit.h"
#include "store/fences/ledger.h"

struct timers {
    struct edit *points;
    struct write *write;
    struct ledger ledger;
    size_t bytes;
};

static bool fire_timers(void *context, const struct row *member) {
    struct timers *timers = context;
    struct write *write = timers->write;
    struct row point;
    if (write->result.removed == batch_sweep_limit(&write->batch) ||
        timers->bytes > UPKEEP_MOST_BYTES) {
        return false;
    }
    if (!edit_find(timers->points, member->id, delta_hash_id(member->id), &point, NULL)) {
        return internal_fail_damaged(timers->points->store->write_snapshot);
    }
    timers->bytes += internal_record(member).size + point.properties.size;
    timers->ledger.evaluation.point = &point;
    ledger_catch_up(&timers->ledger, member->id);
    timers->ledger.evaluation.point = NULL;
    write->result.removed++;
    return true;
}

void upkeep_stage_timers(struct edit *points, struct write *write) {
    struct timers timers = {points, .write = write};
    ledger_open(&timers.ledger, points, (struct cause){REASON_ELAPSED, write->batch.now_ms});
    write->result.has_more =
        !edit_take_expired(&timers.ledger.members, write->batch.now_ms, fire_timers, &timers);
    ledger_close(&timers.ledger);
}

static bool find_webhook(struct edit *webhooks, struct slice id, struct webhook *webhook) {
    struct slice record;
    if (!internal_edit_find(webhooks, id, &record)) {
        return false;
    }
    if (!webhook_decode(record, webhook)) {
        return internal_fail_damaged(webhooks->store->write_snapshot);
    }
    return true;
}

static void put_webhook(struct edit *webhooks, struct slice id, const struct webhook *webhook) {
    webhook_encode(internal_edit_begin(webhooks), webhook);
    internal_edit_put(webhooks, id, internal_z(id));
}

static void count_if_unsent(struct edit *webhooks, struct slice collection,
                            const struct event *event) {
    struct joined_name room;
    struct slice id = fence_id(&room, collection, event->transition.fence);
    struct webhook webhook;
    if (find_webhook(webhooks, id, &webhook) && webhook.delivery.position < event->seq) {
        webhook.delivery.position = event->seq;
        webhook.lost_count++;
        put_webhook(webhooks, id, &webhook);
    }
}

void upkeep_stage_trim(const struct edit *points, struct write *write, struct retention retention) {
    struct slice name = points->state.collection.name;
    struct edit events;
    struct edit webhooks;
    struct event_reader reader;
    internal_edit_open(&events, points, EVENTS_PREFIX, name);
    edit_open(&webhooks, points->store, points->changes, WEBHOOKS_NAME);
    event_reader_open(&reader, points->store->write_snapshot, name, 0);
    struct event_head head = reader.head;
    for (const struct event *event;
         !write->result.has_more && (event = event_reader_next(&reader));) {
        if (head.bytes <= retention.most_bytes &&
            reader.row.written_ms >= retention.least_time_ms) {
            break;
        }
        count_if_unsent(&webhooks, name, event);
        if (reader.row.count == 0) {
            const struct row *row = &reader.cursor->row;
            head.bytes -= internal_record(row).size;
            head.first_seq = event->seq + 1;
            edit_set(&events, row->id, delta_hash_id(row->id), row, (struct row_edit){0});
            write->result.has_more = ++write->result.removed == batch_sweep_limit(&write->batch);
        }
    }
    if (write->result.removed > 0) {
        internal_edit_put_head(&events, &head);
    }
    edit_close(&events);
    edit_close(&webhooks);
}

/* A request that is under way keeps its end, whoever takes over, so that a retry is the same
 * message. */
static void take_report(struct webhook *webhook, struct delivery reported, int64_t now_ms) {
    const struct delivery *stored = &webhook->delivery;
    reported.position = reported.position > stored->position ? reported.position : stored->position;
    if (stored->batch_end > reported.position) {
        reported.batch_end = stored->batch_end;
    }
    if (reported.error.size == 0) {
        webhook->failing_since_ms = 0;
    } else if (webhook->failing_since_ms == 0) {
        webhook->failing_since_ms = now_ms;
    }
    webhook->delivery = reported;
}

void upkeep_stage_delivery(const struct edit *points, struct write *write,
                           const struct delivery_report *report) {
    struct joined_name room;
    struct slice id = fence_id(&room, points->state.collection.name, report->fence);
    uint64_t sender = report->delivery.sender;
    struct edit webhooks;
    struct webhook webhook;
    edit_open(&webhooks, points->store, points->changes, WEBHOOKS_NAME);
    if (!find_webhook(&webhooks, id, &webhook) ||
        (sender != 0 && sender != webhook.delivery.sender &&
         write->batch.now_ms < webhook.delivery.lease_until_ms)) {
        error_set(&write->error, ERROR_CONFLICT, "the webhook is gone, or another node sends it");
        write->is_refused = true;
        return;
    }
    if (webhook.is_draining && report->drained_set_ms == webhook.set_ms) {
        internal_edit_delete(&webhooks, id);
    } else {
        take_report(&webhook, report->delivery, write->batch.now_ms);
        put_webhook(&webhooks, id, &webhook);
    }
    edit_close(&webhooks);
}
