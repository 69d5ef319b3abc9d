#include "server/core/sweeper.h"

#include <semaphore.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/thread.h"
#include "store/snapshot.h"

struct sweeper {
    struct server *server;
    pthread_t thread;
    sem_t stop_is_asked;
    sem_t write_is_finished;
    struct snapshot *snapshot;
    uint64_t limit; /* of the next sweep: it doubles while there is more, so that sweeps keep up */
};

/* Moves `name` on to the next collection that has expired points. */
static bool find_due(struct sweeper *sweeper, struct buffer *name) {
    struct collection collection = {.name = buffer_slice(name)};
    int64_t now_ms = clock_unix_ms();
    bool is_due = false;
    snapshot_begin(sweeper->snapshot);
    while (!is_due && snapshot_next_collection(sweeper->snapshot, collection.name, &collection)) {
        int64_t first_ms = snapshot_first_expiry_ms(sweeper->snapshot, &collection);
        is_due = first_ms != 0 && first_ms <= now_ms;
    }
    if (is_due) {
        buffer_set(name, collection.name);
    }
    struct error ignored; /* queries on the same data report it */
    return snapshot_end(sweeper->snapshot, &ignored) && is_due;
}

static void wake(struct queued_write *write) {
    sem_post(write->owner);
}

/* Returns whether it removed a full batch, so that more may be due. */
static bool sweep(struct sweeper *sweeper, struct slice name) {
    struct queued_write queued = {.finish = wake, .owner = &sweeper->write_is_finished};
    struct error ignored; /* the next round tries again */
    batch_init(&queued.write.batch, BATCH_SWEEP, name, clock_unix_ms(), NULL);
    /* A cluster may have nodes of 0.1, which know only the least limit. */
    queued.write.batch.point_count = sweeper->server->cluster ? 0 : sweeper->limit;
    if (!server_submit(sweeper->server, &queued, &ignored)) {
        return false;
    }
    while (sem_wait(&sweeper->write_is_finished) != 0) {
    }
    return queued.write.has_succeeded &&
           queued.write.result.removed >= batch_sweep_limit(&queued.write.batch);
}

/* Every member of a cluster sweeps, so that none is special; a sweep that comes second finds
 * nothing to do. One that is behind would only ask for sweeps that the log already holds. */
static bool may_sweep(struct server *server) {
    return !atomic_load(&server->is_stopping) &&
           (!server->cluster || cluster_is_current(server->cluster));
}

static bool sweep_each_collection(struct sweeper *sweeper) {
    struct buffer name = {0};
    bool has_more = false;
    while (may_sweep(sweeper->server) && find_due(sweeper, &name)) {
        has_more |= sweep(sweeper, buffer_slice(&name));
    }
    buffer_free(&name);
    return has_more;
}

static void *keep_sweeping(void *context) {
    struct sweeper *sweeper = context;
    while (!atomic_load(&sweeper->server->is_stopping)) {
        if (sweep_each_collection(sweeper)) {
            sweeper->limit = 2 * batch_sweep_limit(&(struct batch){.point_count = sweeper->limit});
        } else {
            sweeper->limit = 0;
            store_forget_dead_readers(sweeper->server->store);
            struct timespec until;
            clock_gettime(CLOCK_MONOTONIC, &until);
            until.tv_sec += 1;
            sem_clockwait(&sweeper->stop_is_asked, CLOCK_MONOTONIC, &until);
        }
    }
    return NULL;
}

struct sweeper *sweeper_start(struct server *server) {
    struct sweeper *sweeper = memory_new(1, sizeof *sweeper);
    sweeper->server = server;
    sweeper->snapshot = snapshot_new(server->store);
    sem_init(&sweeper->stop_is_asked, 0, 0);
    sem_init(&sweeper->write_is_finished, 0, 0);
    sweeper->thread = thread_start("zgeo-sweeper", keep_sweeping, sweeper);
    return sweeper;
}

void sweeper_stop(struct sweeper *sweeper) {
    sem_post(&sweeper->stop_is_asked);
    pthread_join(sweeper->thread, NULL);
    snapshot_free(sweeper->snapshot);
    free(sweeper);
}
