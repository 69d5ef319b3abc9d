#include "server/run/writer.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/log.h"
#include "server/common/metrics.h"
#include "server/common/thread.h"
#include "server/run/delete_query.h"
#include "store/fences/fences.h"
#include "store/write/maintenance.h"

enum { GROUP_MOST_BYTES = 1024 * 1024 };

/* A thread for slow writes, which it applies one at a time. A slow write holds its collection back
 * while it waits its turn too, so deletes by query, settings and edits of zones and fences, which
 * mostly prove quick, do not share a loader with uploads. */
enum { LOADER_OF_POINTS, LOADER_OF_OTHERS, LOADER_COUNT };

struct loader {
    struct writer *writer;
    pthread_t thread;
    pthread_cond_t has_news;  /* these two under the writer's lock */
    struct write_queue queue; /* its first is being applied */
};

struct writer {
    struct store *store;
    struct metrics *metrics;
    uint64_t max_queued_bytes;
    pthread_t thread;
    struct loader loaders[LOADER_COUNT];
    atomic_int busy_threads;
    atomic_int_fast64_t last_progress_us;

    pthread_mutex_t lock; /* for the members below */
    pthread_cond_t has_news;
    struct write_queue queue;
    uint64_t queued_bytes;
    bool is_failing;
    bool is_stopping;
    bool has_stopped; /* the first thread, so no slow write will come */
};

struct write_group {
    struct write *writes[WRITER_GROUP_MOST_WRITES];
    size_t count;
    uint64_t bytes;
};

static void queue_push(struct write_queue *queue, struct queued_write *write) {
    write->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = write;
    queue->last = write;
}

static struct queued_write *queue_pop(struct write_queue *queue) {
    struct queued_write *write = queue->first;
    queue->first = write->next;
    return write;
}

static void queue_prepend(struct write_queue *queue, struct write_queue front) {
    if (front.first) {
        front.last->next = queue->first;
        *queue = (struct write_queue){front.first, queue->first ? queue->last : front.last};
    }
}

static uint64_t bytes_of(const struct queued_write *write) {
    return spool_size(&write->write.batch.payload);
}

static void note_progress(void *context, double share) {
    (void)share;
    struct writer *writer = context;
    atomic_store(&writer->last_progress_us, clock_steady_us());
}

/* A full disk fails every write; the log says so once, and once when it is over. */
static void note_outcomes(struct writer *writer, const struct write_group *group,
                          int64_t duration_us) {
    pthread_mutex_lock(&writer->lock);
    metrics_note_commit(writer->metrics, group->count, group->bytes, duration_us);
    for (size_t at = 0; at < group->count; at++) {
        const struct write *write = group->writes[at];
        bool is_failure = !write->has_succeeded && !write->is_refused;
        if (is_failure && !writer->is_failing) {
            log_line(LOG_LEVEL_ERROR, "a write failed: %s", write->error.message);
        } else if (write->has_succeeded && writer->is_failing) {
            log_line(LOG_LEVEL_INFO, "writes succeed again");
        }
        writer->is_failing = write->is_refused ? writer->is_failing : is_failure;
    }
    pthread_mutex_unlock(&writer->lock);
}

static void apply(struct writer *writer, const struct write_group *group) {
    int64_t started_us = clock_steady_us();
    note_progress(writer, 0);
    atomic_fetch_add(&writer->busy_threads, 1);
    for (size_t at = 0; at < group->count; at++) {
        group->writes[at]->progress = (struct progress){note_progress, writer};
    }
    delete_query_apply_among(writer->store, group->writes, group->count);
    atomic_fetch_sub(&writer->busy_threads, 1);
    note_outcomes(writer, group, clock_steady_us() - started_us);
}

static void finish(struct writer *writer, const struct write_group *group) {
    for (size_t at = 0; at < group->count; at++) {
        struct queued_write *queued = (struct queued_write *)group->writes[at];
        queued->finish(queued);
    }
    store_settle(writer->store);
}

/* The slow write that has the collection to itself, or one that a fence ties to it; or NULL. */
static struct queued_write *find_holder(const struct writer *writer, const struct batch *batch) {
    for (size_t at = 0; at < LOADER_COUNT; at++) {
        for (struct queued_write *slow = writer->loaders[at].queue.first; slow; slow = slow->next) {
            if (store_batches_conflict(writer->store, &slow->write.batch, batch)) {
                return slow;
            }
        }
    }
    return NULL;
}

static bool has_slow_writes(const struct writer *writer) {
    return writer->loaders[LOADER_OF_POINTS].queue.first ||
           writer->loaders[LOADER_OF_OTHERS].queue.first;
}

static void hand_to_loader(struct writer *writer, struct queued_write *write) {
    enum batch_kind kind = write->write.batch.kind;
    bool has_points = (kind == BATCH_PUT || kind == BATCH_PATCH_MANY) &&
                      store_batch_is_large(writer->store, &write->write.batch);
    struct loader *loader = &writer->loaders[has_points ? LOADER_OF_POINTS : LOADER_OF_OTHERS];
    write->held_back = (struct write_queue){0};
    queue_push(&loader->queue, write);
    pthread_cond_signal(&loader->has_news);
}

/* Moves the first write of the queue to where it belongs. False if it must wait for the next group.
 * A cluster's writes have positions, and keep their order whatever they take. */
static bool place_first(struct writer *writer, struct write_group *group) {
    struct queued_write *first = writer->queue.first;
    struct queued_write *holder = find_holder(writer, &first->write.batch);
    bool is_slow =
        !first->write.has_position && store_write_is_slow(writer->store, &first->write.batch);
    if (holder) {
        queue_push(&holder->held_back, queue_pop(&writer->queue));
        return true;
    }
    if (group->count > 0 && !first->joins_previous &&
        (is_slow || group->bytes + bytes_of(first) > GROUP_MOST_BYTES)) {
        return false;
    }
    queue_pop(&writer->queue);
    if (is_slow) {
        hand_to_loader(writer, first);
    } else {
        group->bytes += bytes_of(first);
        group->writes[group->count++] = &first->write;
    }
    return true;
}

/* The group may be empty. Returns false when the writer is stopping and has nothing left. */
static bool take_group(struct writer *writer, struct write_group *group) {
    group->count = 0;
    group->bytes = 0;
    pthread_mutex_lock(&writer->lock);
    while (!writer->queue.first && !(writer->is_stopping && !has_slow_writes(writer))) {
        pthread_cond_wait(&writer->has_news, &writer->lock);
    }
    writer->has_stopped = !writer->queue.first;
    for (bool goes_on = true;
         goes_on && writer->queue.first && group->count < WRITER_GROUP_MOST_WRITES;) {
        goes_on = place_first(writer, group);
    }
    writer->queued_bytes -= group->bytes;
    bool has_stopped = writer->has_stopped;
    pthread_mutex_unlock(&writer->lock);
    return !has_stopped;
}

static void *serve_writes(void *context) {
    struct writer *writer = context;
    struct write_group group;
    /* An event loop on the same core then ends its round first. The round's writes share a flush,
     * and its replies are not held up by the three wakeups that each commit takes. */
    thread_defer_wakeups();
    while (take_group(writer, &group)) {
        if (group.count > 0) {
            apply(writer, &group);
            finish(writer, &group);
        }
    }
    return NULL;
}

static bool take_slow_write(struct loader *loader, struct write_group *group) {
    struct writer *writer = loader->writer;
    pthread_mutex_lock(&writer->lock);
    while (!loader->queue.first && !writer->has_stopped) {
        pthread_cond_wait(&loader->has_news, &writer->lock);
    }
    struct queued_write *write = loader->queue.first;
    if (write) {
        group->writes[0] = &write->write;
        group->count = 1;
        group->bytes = bytes_of(write);
        writer->queued_bytes -= group->bytes;
    }
    pthread_mutex_unlock(&writer->lock);
    return write != NULL;
}

static void *serve_slow_writes(void *context) {
    struct loader *loader = context;
    struct writer *writer = loader->writer;
    struct write_group group;
    thread_lower_priority();
    while (take_slow_write(loader, &group)) {
        apply(writer, &group);
        pthread_mutex_lock(&writer->lock);
        queue_prepend(&writer->queue, queue_pop(&loader->queue)->held_back);
        pthread_cond_signal(&writer->has_news);
        pthread_mutex_unlock(&writer->lock);
        finish(writer, &group);
    }
    return NULL;
}

struct writer *writer_start(struct store *store, struct metrics *metrics,
                            uint64_t max_queued_bytes) {
    struct writer *writer = memory_new(1, sizeof *writer);
    writer->store = store;
    writer->metrics = metrics;
    writer->max_queued_bytes = max_queued_bytes;
    pthread_mutex_init(&writer->lock, NULL);
    pthread_cond_init(&writer->has_news, NULL);
    for (struct loader *loader = writer->loaders; loader < writer->loaders + LOADER_COUNT;
         loader++) {
        loader->writer = writer;
        pthread_cond_init(&loader->has_news, NULL);
        loader->thread = thread_start("zgeo-loader", serve_slow_writes, loader);
    }
    writer->thread = thread_start("zgeo-writer", serve_writes, writer);
    return writer;
}

void writer_stop(struct writer *writer) {
    pthread_mutex_lock(&writer->lock);
    writer->is_stopping = true;
    pthread_cond_signal(&writer->has_news);
    pthread_mutex_unlock(&writer->lock);
    pthread_join(writer->thread, NULL);
    for (size_t at = 0; at < LOADER_COUNT; at++) {
        pthread_cond_signal(&writer->loaders[at].has_news);
        pthread_join(writer->loaders[at].thread, NULL);
    }
    free(writer);
}

/* With the lock held. */
static void enqueue(struct writer *writer, struct queued_write *write, bool joins_previous) {
    write->joins_previous = joins_previous;
    queue_push(&writer->queue, write);
    writer->queued_bytes += bytes_of(write);
}

bool writer_submit(struct writer *writer, struct queued_write *write, struct error *error) {
    pthread_mutex_lock(&writer->lock);
    bool has_room = writer->queued_bytes < writer->max_queued_bytes;
    if (has_room) {
        enqueue(writer, write, false);
    }
    pthread_mutex_unlock(&writer->lock);
    if (!has_room) {
        return FAIL(error, ERROR_UNAVAILABLE,
                    "too many writes are waiting (max-queued); nothing was stored");
    }
    pthread_cond_signal(&writer->has_news);
    return true;
}

void writer_submit_group(struct writer *writer, struct queued_write *writes, size_t count) {
    pthread_mutex_lock(&writer->lock);
    for (size_t at = 0; at < count; at++) {
        enqueue(writer, &writes[at], at > 0);
    }
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_signal(&writer->has_news);
}

uint64_t writer_queued_bytes(struct writer *writer) {
    pthread_mutex_lock(&writer->lock);
    uint64_t bytes = writer->queued_bytes;
    pthread_mutex_unlock(&writer->lock);
    return bytes;
}

int64_t writer_silent_us(const struct writer *writer) {
    return atomic_load(&writer->busy_threads) == 0
               ? 0
               : clock_steady_us() - atomic_load(&writer->last_progress_us);
}
