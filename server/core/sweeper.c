#include "server/core/sweeper.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/thread.h"
#include "store/fences/fence_batch.h"

enum {
    /* Several are under way at once, so that one which waits behind an upload holds up no other. */
    JOB_COUNT = 16,
    PERIOD_US = 1000 * 1000,
    PERIOD_WITH_FENCES_US = 250 * 1000,
};

struct job {
    struct queued_write queued; /* first, so that the two pointers convert */
    bool is_running;
};

struct sweeper {
    struct server *server;
    pthread_t thread;
    struct snapshot *snapshot;
    struct buffer name; /* of the last collection that this round has looked at */
    uint64_t limit; /* of the next batch: it doubles while there is more, so that they keep up */

    pthread_mutex_t lock; /* for the members below */
    pthread_cond_t has_news;
    struct job jobs[JOB_COUNT];
    size_t running_count;
    bool has_more;
};

static struct retention retention_at(const struct settings *settings, int64_t now_ms) {
    uint64_t age_ms = settings->event_retention_ms;
    return (struct retention){settings->event_retention_bytes,
                              age_ms > 0 ? now_ms - (int64_t)age_ms : INT64_MIN};
}

static enum batch_kind what_is_due(struct sweeper *sweeper, const struct collection *collection,
                                   int64_t now_ms, struct slice *target) {
    if (name_is_internal(collection->name)) {
        return snapshot_fence_upkeep(sweeper->snapshot, collection, now_ms,
                                     retention_at(sweeper->server->settings, now_ms), target);
    }
    int64_t first_ms = snapshot_first_expiry_ms(sweeper->snapshot, collection);
    *target = collection->name;
    return first_ms != 0 && first_ms <= now_ms ? BATCH_SWEEP : BATCH_NOTHING;
}

/* Moves the round on to the next collection that needs a write, and starts that as `batch`. */
static bool find_due(struct sweeper *sweeper, struct batch *batch) {
    struct collection collection = {.name = buffer_slice(&sweeper->name)};
    int64_t now_ms = clock_unix_ms();
    enum batch_kind kind = BATCH_NOTHING;
    struct slice target;
    snapshot_begin(sweeper->snapshot);
    while (kind == BATCH_NOTHING &&
           snapshot_next_any_collection(sweeper->snapshot, collection.name, &collection)) {
        kind = what_is_due(sweeper, &collection, now_ms, &target);
    }
    if (kind != BATCH_NOTHING) {
        batch_init(batch, kind, target, now_ms, NULL);
        buffer_set(&sweeper->name, collection.name);
    }
    struct error ignored; /* queries on the same data report it */
    return snapshot_end(sweeper->snapshot, &ignored) && kind != BATCH_NOTHING;
}

static void finish(struct queued_write *write) {
    struct sweeper *sweeper = write->owner;
    pthread_mutex_lock(&sweeper->lock);
    sweeper->has_more |= write->write.has_succeeded && write->write.result.has_more;
    ((struct job *)write)->is_running = false;
    sweeper->running_count--;
    pthread_cond_signal(&sweeper->has_news);
    pthread_mutex_unlock(&sweeper->lock);
}

static bool is_running(const struct sweeper *sweeper, const struct batch *batch) {
    for (const struct job *job = sweeper->jobs; job < sweeper->jobs + JOB_COUNT; job++) {
        const struct batch *other = &job->queued.write.batch;
        if (job->is_running && other->kind == batch->kind &&
            strcmp(other->collection, batch->collection) == 0) {
            return true;
        }
    }
    return false;
}

/* Waits for a free one. NULL if the same write is under way. */
static struct job *take_job(struct sweeper *sweeper, const struct batch *batch) {
    pthread_mutex_lock(&sweeper->lock);
    while (sweeper->running_count == JOB_COUNT) {
        pthread_cond_wait(&sweeper->has_news, &sweeper->lock);
    }
    struct job *job = is_running(sweeper, batch) ? NULL : sweeper->jobs;
    if (job) {
        while (job->is_running) {
            job++;
        }
        job->is_running = true;
        sweeper->running_count++;
    }
    pthread_mutex_unlock(&sweeper->lock);
    return job;
}

static void submit(struct sweeper *sweeper, struct job *job, const struct batch *due) {
    struct server *server = sweeper->server;
    struct batch *batch = &job->queued.write.batch;
    struct error ignored; /* the next round tries again */
    batch_free(batch);
    job->queued = (struct queued_write){.write.batch = *due, .finish = finish, .owner = sweeper};
    /* A cluster may have nodes of 0.1, which know only the least limit. */
    batch->point_count = server->cluster && batch->kind == BATCH_SWEEP ? 0 : sweeper->limit;
    if (batch->kind == BATCH_TRIM_EVENTS) {
        batch_set_retention(batch, retention_at(server->settings, batch->now_ms));
    }
    if (!server_submit(server, &job->queued, &ignored)) {
        finish(&job->queued);
    }
}

/* Every member of a cluster sweeps, so that none is special; a write that comes second finds
 * nothing to do. One that is behind would only ask for writes that the log already holds. */
static bool may_sweep(struct server *server) {
    return !atomic_load(&server->is_stopping) &&
           (!server->cluster || cluster_is_current(server->cluster));
}

static void run_round(struct sweeper *sweeper) {
    struct batch due;
    sweeper->name.size = 0;
    while (may_sweep(sweeper->server) && find_due(sweeper, &due)) {
        struct job *job = take_job(sweeper, &due);
        if (job) {
            submit(sweeper, job, &due);
        }
    }
}

/* Returns early, and true, if a write has stopped at its limit. */
static bool wait_for_round(struct sweeper *sweeper) {
    struct server *server = sweeper->server;
    int64_t until_us =
        clock_steady_us() + (store_has_fences(server->store) ? PERIOD_WITH_FENCES_US : PERIOD_US);
    pthread_mutex_lock(&sweeper->lock);
    while (!sweeper->has_more && !atomic_load(&server->is_stopping) &&
           clock_steady_us() < until_us) {
        thread_wait_until(&sweeper->has_news, &sweeper->lock, until_us);
    }
    bool has_more = sweeper->has_more;
    sweeper->has_more = false;
    if (!has_more && sweeper->running_count == 0) {
        sweeper->limit = 0;
    }
    pthread_mutex_unlock(&sweeper->lock);
    return has_more;
}

static void *keep_sweeping(void *context) {
    struct sweeper *sweeper = context;
    while (!atomic_load(&sweeper->server->is_stopping)) {
        run_round(sweeper);
        if (wait_for_round(sweeper)) {
            sweeper->limit = 2 * batch_sweep_limit(&(struct batch){.point_count = sweeper->limit});
        } else {
            store_forget_dead_readers(sweeper->server->store);
        }
    }
    return NULL;
}

struct sweeper *sweeper_start(struct server *server) {
    struct sweeper *sweeper = memory_new(1, sizeof *sweeper);
    sweeper->server = server;
    sweeper->snapshot = snapshot_new(server->store);
    pthread_mutex_init(&sweeper->lock, NULL);
    pthread_cond_init(&sweeper->has_news, NULL);
    sweeper->thread = thread_start("zgeo-sweeper", keep_sweeping, sweeper);
    return sweeper;
}

void sweeper_stop(struct sweeper *sweeper) {
    pthread_mutex_lock(&sweeper->lock);
    pthread_cond_signal(&sweeper->has_news);
    pthread_mutex_unlock(&sweeper->lock);
    pthread_join(sweeper->thread, NULL);
    pthread_mutex_lock(&sweeper->lock);
    while (sweeper->running_count > 0) {
        pthread_cond_wait(&sweeper->has_news, &sweeper->lock);
    }
    pthread_mutex_unlock(&sweeper->lock);
    for (size_t at = 0; at < JOB_COUNT; at++) {
        batch_free(&sweeper->jobs[at].queued.write.batch);
    }
    snapshot_free(sweeper->snapshot);
    buffer_free(&sweeper->name);
    free(sweeper);
}
