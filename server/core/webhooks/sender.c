#include "server/core/webhooks/sender.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/thread.h"
#include "server/core/webhooks/dispatcher.h"
#include "store/fences/fences.h"

enum { RELOAD_PERIOD_MS = 100 };

struct webhook_sender {
    struct dispatcher_context shared;
    pthread_t thread;
    uint64_t fence_revision;
    struct dispatcher **dispatchers; /* by id */
    size_t count;
    size_t capacity;
};

static struct dispatcher *dispatcher_at(struct webhook_sender *sender, size_t at, struct slice id) {
    if (at == sender->count || !slice_equal(buffer_slice(&sender->dispatchers[at]->id), id)) {
        size_t size = sizeof(struct dispatcher *);
        sender->dispatchers =
            memory_grow(sender->dispatchers, &sender->capacity, sender->count + 1, size);
        memmove(&sender->dispatchers[at + 1], &sender->dispatchers[at],
                (sender->count++ - at) * size);
        sender->dispatchers[at] = dispatcher_new(&sender->shared, id);
    }
    return sender->dispatchers[at];
}

/* Merges the stored webhooks into the dispatchers. One whose webhook has changed or gone looks at
 * it at once. */
static void reload(struct webhook_sender *sender) {
    struct snapshot *snapshot = sender->shared.snapshot;
    struct webhook webhook;
    struct error ignored; /* the dispatchers meet it too */
    size_t at = 0;
    snapshot_begin(snapshot);
    struct internal_scan scan = internal_scan_from(snapshot, WEBHOOKS_NAME, SLICE(""), SLICE(""));
    for (struct entry entry; internal_scan_next(&scan, &entry); at++) {
        while (at < sender->count &&
               slice_compare(buffer_slice(&sender->dispatchers[at]->id), entry.key) < 0) {
            dispatcher_interrupt(sender->dispatchers[at++], SLICE(""));
        }
        struct dispatcher *dispatcher = dispatcher_at(sender, at, entry.key);
        if (!webhook_decode(entry.value, &webhook)) {
            dispatcher_interrupt(dispatcher, SLICE(""));
        } else if (webhook.set_ms != dispatcher->set_ms) {
            dispatcher_interrupt(dispatcher, webhook.url);
        }
    }
    while (at < sender->count) {
        dispatcher_interrupt(sender->dispatchers[at++], SLICE(""));
    }
    snapshot_end(snapshot, &ignored);
}

static void finish_posts(const struct post_client *client) {
    int count;
    client->curl->multi_perform(client->multi, &count);
    for (const CURLMsg *done; (done = client->curl->multi_info_read(client->multi, &count));) {
        char *dispatcher;
        client->curl->easy_getinfo(done->easy_handle, CURLINFO_PRIVATE, &dispatcher);
        dispatcher_finish_post((struct dispatcher *)dispatcher, done->data.result);
    }
}

/* Frees those that are done. Returns the time until the next is due. */
static int run_dispatchers(struct webhook_sender *sender) {
    int64_t due_us = clock_steady_us() + (int64_t)RELOAD_PERIOD_MS * 1000;
    size_t kept = 0;
    for (size_t at = 0; at < sender->count; at++) {
        dispatcher_run(sender->dispatchers[at]);
    }
    dispatcher_run_queued(&sender->shared);
    for (size_t at = 0; at < sender->count; at++) {
        struct dispatcher *dispatcher = sender->dispatchers[at];
        if (dispatcher->state == DISPATCHER_DONE) {
            dispatcher_free(dispatcher);
            continue;
        }
        if (dispatcher->state == DISPATCHER_SLEEPING && dispatcher->due_us < due_us) {
            due_us = dispatcher->due_us;
        }
        sender->dispatchers[kept++] = dispatcher;
    }
    sender->count = kept;
    int64_t wait_us = due_us - clock_steady_us();
    return wait_us > 0 ? (int)((wait_us + 999) / 1000) : 0;
}

static void dismiss_dispatchers(struct webhook_sender *sender) {
    const struct post_client *client = &sender->shared.client;
    for (size_t at = 0; at < sender->count; at++) {
        dispatcher_interrupt(sender->dispatchers[at], SLICE(""));
    }
    for (size_t at = 0; at < sender->count; at++) {
        while (dispatcher_is_with_other_thread(sender->dispatchers[at])) {
            client->curl->multi_poll(client->multi, NULL, 0, RELOAD_PERIOD_MS, NULL);
        }
        dispatcher_free(sender->dispatchers[at]);
    }
}

static void *keep_sending(void *context) {
    struct webhook_sender *sender = context;
    const struct server *server = sender->shared.server;
    const struct post_client *client = &sender->shared.client;
    while (!atomic_load(&server->is_stopping)) {
        finish_posts(client);
        int wait_ms = run_dispatchers(sender);
        uint64_t revision = store_fence_revision(server->store);
        if (revision != sender->fence_revision) {
            sender->fence_revision = revision;
            reload(sender);
        } else {
            client->curl->multi_poll(client->multi, NULL, 0, wait_ms, NULL);
        }
    }
    dismiss_dispatchers(sender);
    return NULL;
}

struct webhook_sender *webhook_sender_start(struct server *server, struct error *error) {
    const struct libcurl *curl = libcurl_load(error);
    if (!curl) {
        return NULL;
    }
    CURLM *multi = curl->multi_init();
    if (!multi) {
        error_set(error, ERROR_INTERNAL, "cannot initialise libcurl");
        return NULL;
    }
    struct webhook_sender *sender = memory_new(1, sizeof *sender);
    struct dispatcher_context *shared = &sender->shared;
    *shared = (struct dispatcher_context){.server = server,
                                          .client = {curl, multi, server->settings},
                                          .snapshot = snapshot_new(server->store)};
    pthread_mutex_init(&shared->waking, NULL);
    while (server->cluster && shared->sender == 0) {
        arc4random_buf(&shared->sender, sizeof shared->sender);
    }
    sender->thread = thread_start("zgeo-webhooks", keep_sending, sender);
    return sender;
}

void webhook_sender_stop(struct webhook_sender *sender) {
    if (!sender) {
        return;
    }
    struct dispatcher_context *shared = &sender->shared;
    shared->client.curl->multi_wakeup(shared->client.multi);
    pthread_join(sender->thread, NULL);
    pthread_mutex_lock(&shared->waking);
    shared->client.curl->multi_cleanup(shared->client.multi);
    pthread_mutex_unlock(&shared->waking);
    snapshot_free(shared->snapshot);
    free((void *)sender->dispatchers);
    free(sender);
}
