#include "server/core/webhooks/dispatcher.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/log.h"
#include "server/core/webhooks/destination.h"
#include "store/fences/fence_batch.h"

enum {
    BUSY_MOST_DISPATCHERS = 256,
    RESCAN_PAUSE_US = 20 * 1000,
    TROUBLE_PAUSE_US = 500 * 1000,
    IDLE_US = 60 * 1000 * 1000,
    BACKOFF_FIRST_US = 500 * 1000,
    BACKOFF_MOST_US = 60 * 1000 * 1000,
    RETRY_AFTER_MOST_S = 3600,
    /* For the clocks of two nodes to differ by, and for a claim's way through the log. */
    LEASE_SLACK_MS = 2000,
    DRAINING_MOST_FAILING_MS = 3600 * 1000,
    /* A position that has only passed events of other fences is stored this seldom. */
    UNSTORED_MOST_EVENTS = 100000,
};

static void wake(void *owner) {
    struct dispatcher *dispatcher = owner;
    struct dispatcher_context *shared = dispatcher->shared;
    pthread_mutex_lock(&shared->waking);
    atomic_store(&dispatcher->is_woken, true);
    shared->client.curl->multi_wakeup(shared->client.multi);
    pthread_mutex_unlock(&shared->waking);
}

static void wake_after_write(struct queued_write *write) {
    wake(write->owner);
}

struct dispatcher *dispatcher_new(struct dispatcher_context *shared, struct slice id) {
    struct dispatcher *dispatcher = memory_new(1, sizeof *dispatcher);
    dispatcher->shared = shared;
    buffer_set(&dispatcher->id, id);
    dispatcher->fence = buffer_slice(&dispatcher->id);
    dispatcher->subscription =
        (struct subscription){.collection = slice_cut(&dispatcher->fence, '/'),
                              .filter = &dispatcher->filter,
                              .is_cancelled = &dispatcher->is_cancelled,
                              .wake = wake,
                              .owner = dispatcher};
    id_set_add(&dispatcher->filter.fences, dispatcher->fence);
    event_filter_finish(&dispatcher->filter);
    return dispatcher;
}

static void set_busy(struct dispatcher *dispatcher, bool is_busy) {
    dispatcher->shared->busy_count = dispatcher->shared->busy_count - dispatcher->is_busy + is_busy;
    dispatcher->is_busy = is_busy;
    if (!is_busy) {
        webhook_message_free(&dispatcher->message);
    }
}

void dispatcher_free(struct dispatcher *dispatcher) {
    post_end(&dispatcher->post, &dispatcher->shared->client);
    set_busy(dispatcher, false);
    batch_free(&dispatcher->write.write.batch);
    event_filter_free(&dispatcher->filter);
    buffer_free(&dispatcher->failure);
    buffer_free(&dispatcher->url);
    buffer_free(&dispatcher->id);
    free(dispatcher);
}

static void sleep_for(struct dispatcher *dispatcher, int64_t time_us) {
    set_busy(dispatcher, false);
    dispatcher->state = DISPATCHER_SLEEPING;
    dispatcher->due_us = clock_steady_us() + time_us;
}

static void wait_for_event(struct dispatcher *dispatcher) {
    set_busy(dispatcher, false);
    dispatcher->state = DISPATCHER_WAITING;
    dispatcher->subscription.after = dispatcher->position;
    dispatcher->subscription.deadline_us = clock_steady_us() + IDLE_US;
    atomic_store(&dispatcher->is_cancelled, false);
    feed_wait(dispatcher->shared->server->feed, &dispatcher->subscription);
}

static bool must_queue(const struct dispatcher *dispatcher) {
    const struct dispatcher_context *shared = dispatcher->shared;
    return !dispatcher->is_busy &&
           (shared->busy_count >= BUSY_MOST_DISPATCHERS || shared->first_queued);
}

static void join_queue(struct dispatcher *dispatcher) {
    struct dispatcher_context *shared = dispatcher->shared;
    dispatcher->state = DISPATCHER_QUEUED;
    dispatcher->next_queued = NULL;
    *(shared->first_queued ? &shared->last_queued->next_queued : &shared->first_queued) =
        dispatcher;
    shared->last_queued = dispatcher;
}

/* It fills in the rest of the report. */
static void write_report(struct dispatcher *dispatcher, struct delivery_report report,
                         int64_t lease_ms) {
    struct batch *batch = &dispatcher->write.write.batch;
    int64_t now_ms = clock_unix_ms();
    struct error ignored;
    report.fence = dispatcher->fence;
    report.delivery.position = dispatcher->position;
    report.delivery.sender = dispatcher->shared->sender;
    report.delivery.lease_until_ms = lease_ms > 0 ? now_ms + lease_ms + LEASE_SLACK_MS : 0;
    report.delivery.error = buffer_slice(&dispatcher->failure);
    batch_free(batch);
    dispatcher->write = (struct queued_write){.finish = wake_after_write, .owner = dispatcher};
    batch_init(batch, BATCH_DELIVERY, dispatcher->subscription.collection, now_ms, NULL);
    batch_set_delivery(batch, &report);
    dispatcher->state = DISPATCHER_WRITING;
    if (!server_submit(dispatcher->shared->server, &dispatcher->write, &ignored)) {
        wake(dispatcher);
    }
}

/* With no event in hand. */
static void settle(struct dispatcher *dispatcher, const struct webhook *webhook) {
    const struct delivery *stored = &webhook->delivery;
    bool has_rescan =
        snapshot_has_rescan(dispatcher->shared->snapshot, dispatcher->subscription.collection);
    set_busy(dispatcher, false);
    dispatcher->failure.size = 0;
    if (!dispatcher->message.is_caught_up) {
        sleep_for(dispatcher, 0);
    } else if (webhook->is_draining && has_rescan) {
        sleep_for(dispatcher, RESCAN_PAUSE_US);
    } else if (webhook->is_draining) {
        write_report(dispatcher, (struct delivery_report){.drained_set_ms = webhook->set_ms}, 0);
    } else if (stored->batch_end > stored->position || stored->error.size > 0 ||
               dispatcher->position - stored->position > UNSTORED_MOST_EVENTS) {
        write_report(dispatcher, (struct delivery_report){0}, 0);
    } else {
        wait_for_event(dispatcher);
    }
}

static void claim_next_message(struct dispatcher *dispatcher, const struct webhook *webhook) {
    struct dispatcher_context *shared = dispatcher->shared;
    struct webhook_message *message = &dispatcher->message;
    set_busy(dispatcher, true);
    webhook_message_compose(message, shared->snapshot, buffer_slice(&dispatcher->id), webhook,
                            dispatcher->position);
    dispatcher->position = message->after;
    if (message->last_seq == 0) {
        settle(dispatcher, webhook);
        return;
    }
    write_report(dispatcher, (struct delivery_report){.delivery.batch_end = message->last_seq},
                 (int64_t)shared->server->settings->webhook_timeout_ms);
}

/* How long it must keep out of the way; 0 if it may send. */
static int64_t time_to_wait_us(const struct dispatcher *dispatcher, const struct webhook *webhook) {
    const struct dispatcher_context *shared = dispatcher->shared;
    struct cluster *cluster = shared->server->cluster;
    int64_t lease_ms = webhook->delivery.lease_until_ms - clock_unix_ms();
    struct error ignored; /* the fence's description shows it */
    if (!destination_check(shared->server->settings, webhook->url, &ignored)) {
        return IDLE_US;
    }
    if (cluster && webhook->delivery.sender != shared->sender && lease_ms > 0) {
        return lease_ms * 1000;
    }
    return cluster && !cluster_is_current(cluster) ? TROUBLE_PAUSE_US : 0;
}

/* A claim that was made on an older view may have been stored with another end. */
static bool has_claimed_message(const struct dispatcher *dispatcher,
                                const struct webhook *webhook) {
    const struct delivery *stored = &webhook->delivery;
    return dispatcher->state == DISPATCHER_WRITING && dispatcher->is_busy &&
           stored->sender == dispatcher->shared->sender &&
           stored->position == dispatcher->message.after &&
           stored->batch_end == dispatcher->message.last_seq;
}

static bool is_hopeless(const struct webhook *webhook) {
    return webhook->is_draining && webhook->failing_since_ms != 0 &&
           clock_unix_ms() - webhook->failing_since_ms > DRAINING_MOST_FAILING_MS;
}

static void send_message(struct dispatcher *dispatcher, const struct webhook *webhook) {
    dispatcher->state = DISPATCHER_POSTING;
    dispatcher->is_interrupted = false;
    buffer_set(&dispatcher->url, webhook->url);
    post_start(&dispatcher->post, &dispatcher->shared->client, webhook, &dispatcher->message,
               dispatcher);
}

static void follow(struct dispatcher *dispatcher, const struct webhook *webhook) {
    if (webhook->set_ms != dispatcher->set_ms) {
        dispatcher->set_ms = webhook->set_ms;
        dispatcher->failure_count = 0;
        buffer_set(&dispatcher->failure, webhook->delivery.error);
    }
    if (webhook->delivery.position > dispatcher->position) {
        dispatcher->position = webhook->delivery.position;
    }
    int64_t wait_us = time_to_wait_us(dispatcher, webhook);
    if (wait_us > 0) {
        sleep_for(dispatcher, wait_us);
    } else if (has_claimed_message(dispatcher, webhook)) {
        send_message(dispatcher, webhook);
    } else if (is_hopeless(webhook)) {
        log_line(LOG_LEVEL_WARNING, "giving up the last events of the removed fence %.*s",
                 (int)dispatcher->id.size, dispatcher->id.data);
        set_busy(dispatcher, false);
        write_report(dispatcher, (struct delivery_report){.drained_set_ms = webhook->set_ms}, 0);
    } else if (must_queue(dispatcher)) {
        join_queue(dispatcher);
    } else {
        claim_next_message(dispatcher, webhook);
    }
}

static void take_step(struct dispatcher *dispatcher) {
    struct snapshot *snapshot = dispatcher->shared->snapshot;
    struct webhook webhook;
    struct error error;
    snapshot_begin(snapshot);
    if (webhook_find(snapshot, buffer_slice(&dispatcher->id), &webhook)) {
        follow(dispatcher, &webhook);
    } else {
        set_busy(dispatcher, false);
        dispatcher->state = DISPATCHER_DONE;
    }
    if (!snapshot_end(snapshot, &error) && dispatcher->state == DISPATCHER_SLEEPING) {
        log_line(LOG_LEVEL_ERROR, "%s", error.message);
        sleep_for(dispatcher, IDLE_US);
    }
}

void dispatcher_run(struct dispatcher *dispatcher) {
    if (dispatcher->state == DISPATCHER_SLEEPING ? clock_steady_us() < dispatcher->due_us
                                                 : !atomic_exchange(&dispatcher->is_woken, false)) {
        return;
    }
    const struct write *write = &dispatcher->write.write;
    if (dispatcher->state == DISPATCHER_WAITING) {
        dispatcher->position = dispatcher->subscription.after;
    } else if (dispatcher->state == DISPATCHER_WRITING &&
               (dispatcher->pause_us > 0 || !write->has_succeeded)) {
        sleep_for(dispatcher, dispatcher->pause_us > 0 ? dispatcher->pause_us : TROUBLE_PAUSE_US);
        dispatcher->pause_us = 0;
        return;
    }
    take_step(dispatcher);
}

void dispatcher_run_queued(struct dispatcher_context *shared) {
    while (shared->first_queued && shared->busy_count < BUSY_MOST_DISPATCHERS) {
        struct dispatcher *dispatcher = shared->first_queued;
        shared->first_queued = dispatcher->next_queued;
        set_busy(dispatcher, true);
        take_step(dispatcher);
    }
}

/* Exponential, and then between half of that and all, so that dispatchers which failed together do
 * not come back together. */
static int64_t backoff_us(unsigned failure_count, int64_t retry_after_s) {
    uint32_t most_us = BACKOFF_FIRST_US;
    while (--failure_count > 0 && most_us < BACKOFF_MOST_US) {
        most_us = 2 * most_us < BACKOFF_MOST_US ? 2 * most_us : BACKOFF_MOST_US;
    }
    int64_t own_us = most_us / 2 + arc4random_uniform(most_us / 2);
    retry_after_s = retry_after_s < RETRY_AFTER_MOST_S ? retry_after_s : RETRY_AFTER_MOST_S;
    return retry_after_s > own_us / 1000000 ? retry_after_s * 1000000 : own_us;
}

static void note_failure(struct dispatcher *dispatcher, const struct error *error,
                         int64_t retry_after_s) {
    struct slice text = slice_head(slice_of(error->message), WEBHOOK_ERROR_MAX_BYTES);
    if (dispatcher->failure.size == 0) {
        log_line(LOG_LEVEL_WARNING, "the webhook of %.*s fails, and will be tried again: %s",
                 (int)dispatcher->id.size, dispatcher->id.data, error->message);
    }
    buffer_set(&dispatcher->failure, text);
    dispatcher->pause_us = backoff_us(++dispatcher->failure_count, retry_after_s);
    set_busy(dispatcher, false);
    write_report(dispatcher, (struct delivery_report){0}, dispatcher->pause_us / 1000);
}

void dispatcher_finish_post(struct dispatcher *dispatcher, CURLcode code) {
    const struct post_client *client = &dispatcher->shared->client;
    int64_t retry_after_s;
    struct error error;
    bool is_accepted = post_was_accepted(&dispatcher->post, client, code, &retry_after_s, &error);
    post_end(&dispatcher->post, client);
    if (!is_accepted && dispatcher->is_interrupted) {
        sleep_for(dispatcher, 0); /* the fence was put again, which may have mended it */
        return;
    }
    if (!is_accepted) {
        note_failure(dispatcher, &error, retry_after_s);
        return;
    }
    if (dispatcher->failure.size > 0) {
        log_line(LOG_LEVEL_INFO, "the webhook of %.*s works again", (int)dispatcher->id.size,
                 dispatcher->id.data);
    }
    dispatcher->failure.size = 0;
    dispatcher->failure_count = 0;
    dispatcher->position = dispatcher->message.last_seq;
    set_busy(dispatcher, false); /* or one that always has more would keep its turn */
    take_step(dispatcher);
}

void dispatcher_interrupt(struct dispatcher *dispatcher, struct slice url) {
    dispatcher->due_us = dispatcher->pause_us = 0;
    dispatcher->is_interrupted = true;
    if (dispatcher->state == DISPATCHER_POSTING &&
        !slice_equal(url, buffer_slice(&dispatcher->url))) {
        post_end(&dispatcher->post, &dispatcher->shared->client);
        sleep_for(dispatcher, 0);
    } else if (dispatcher->state == DISPATCHER_WAITING) {
        atomic_store(&dispatcher->is_cancelled, true);
        feed_note_cancelled(dispatcher->shared->server->feed);
    }
}
