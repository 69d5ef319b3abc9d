#include "server/run/writer.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/log.h"
#include "server/common/metrics.h"
#include "server/common/thread.h"

enum {
    GROUP_MOST_BYTES = 1024 * 1024,
    /* While writes keep coming, garbage collection gets a turn this often. */
    GARBAGE_INTERVAL_US = 100 * 1000,
};

struct writer {
    struct store *store;
    struct metrics *metrics;
    uint64_t max_queued_bytes;
    pthread_t thread;
    atomic_int_fast64_t last_progress_us; /* 0 while idle */
    bool has_garbage;
    bool is_failing;
    int64_t next_garbage_us;

    pthread_mutex_t lock; /* for the members below */
    pthread_cond_t has_news;
    struct queued_write *first;
    struct queued_write *last;
    uint64_t queued_bytes;
    bool is_stopping;
};

struct group {
    struct write *writes[WRITER_GROUP_MOST_WRITES];
    size_t count;
    uint64_t bytes;
};

static uint64_t bytes_of(const struct queued_write *write) {
    return spool_size(&write->write.batch.payload);
}

/* Returns false when the writer is stopping and has nothing left. */
static bool take_group(struct writer *writer, struct group *group) {
    group->count = 0;
    group->bytes = 0;
    pthread_mutex_lock(&writer->lock);
    while (!writer->first && !writer->is_stopping && !writer->has_garbage) {
        pthread_cond_wait(&writer->has_news, &writer->lock);
    }
    /* A large batch goes alone, so that the small ones before it are answered first. */
    while (writer->first && group->count < WRITER_GROUP_MOST_WRITES &&
           (group->count == 0 || writer->first->joins_previous ||
            group->bytes + bytes_of(writer->first) <= GROUP_MOST_BYTES)) {
        group->bytes += bytes_of(writer->first);
        group->writes[group->count++] = &writer->first->write;
        writer->first = writer->first->next;
    }
    writer->queued_bytes -= group->bytes;
    bool goes_on = group->count > 0 || !writer->is_stopping;
    pthread_mutex_unlock(&writer->lock);
    return goes_on;
}

static void note_progress(void *context, double share) {
    (void)share;
    struct writer *writer = context;
    atomic_store(&writer->last_progress_us, clock_steady_us());
}

/* A full disk fails every write; the log says so once, and once when it is over. */
static void note_outcome(struct writer *writer, const struct write *write) {
    bool is_failure = !write->has_succeeded && !write->is_refused;
    if (is_failure && !writer->is_failing) {
        log_line(LOG_LEVEL_ERROR, "a write failed: %s", write->error.message);
    } else if (write->has_succeeded && writer->is_failing) {
        log_line(LOG_LEVEL_INFO, "writes succeed again");
    }
    writer->is_failing = write->is_refused ? writer->is_failing : is_failure;
    writer->has_garbage |= store_write_may_leave_garbage(&write->batch);
}

static void commit(struct writer *writer, const struct group *group) {
    int64_t started_us = clock_steady_us();
    for (size_t at = 0; at < group->count; at++) {
        group->writes[at]->progress = note_progress;
        group->writes[at]->context = writer;
    }
    store_apply(writer->store, group->writes, group->count);
    metrics_note_commit(writer->metrics, group->count, group->bytes,
                        clock_steady_us() - started_us);
    for (size_t at = 0; at < group->count; at++) {
        struct queued_write *queued = (struct queued_write *)group->writes[at];
        note_outcome(writer, &queued->write);
        queued->finish(queued);
    }
}

static void collect_garbage(struct writer *writer) {
    struct error error;
    if (!store_collect_garbage(writer->store, &writer->has_garbage, &error)) {
        log_line(LOG_LEVEL_WARNING, "cannot free the rows of a dropped collection yet: %s",
                 error.message);
        writer->has_garbage = false; /* until the next drop, large write or start */
    }
    writer->next_garbage_us = clock_steady_us() + GARBAGE_INTERVAL_US;
}

static void *serve_writes(void *context) {
    struct writer *writer = context;
    struct group group;
    while (take_group(writer, &group)) {
        note_progress(writer, 0);
        if (group.count > 0) {
            commit(writer, &group);
        }
        if (writer->has_garbage &&
            (group.count == 0 || clock_steady_us() >= writer->next_garbage_us)) {
            collect_garbage(writer);
        }
        atomic_store(&writer->last_progress_us, 0);
    }
    return NULL;
}

struct writer *writer_start(struct store *store, struct metrics *metrics,
                            uint64_t max_queued_bytes) {
    struct writer *writer = memory_new(1, sizeof *writer);
    writer->store = store;
    writer->metrics = metrics;
    writer->max_queued_bytes = max_queued_bytes;
    writer->has_garbage = true;
    pthread_mutex_init(&writer->lock, NULL);
    pthread_cond_init(&writer->has_news, NULL);
    writer->thread = thread_start("zgeo-writer", serve_writes, writer);
    return writer;
}

void writer_stop(struct writer *writer) {
    pthread_mutex_lock(&writer->lock);
    writer->is_stopping = true;
    pthread_cond_signal(&writer->has_news);
    pthread_mutex_unlock(&writer->lock);
    pthread_join(writer->thread, NULL);
    free(writer);
}

/* With the lock held. */
static void enqueue(struct writer *writer, struct queued_write *write, bool joins_previous) {
    write->next = NULL;
    write->joins_previous = joins_previous;
    *(writer->first ? &writer->last->next : &writer->first) = write;
    writer->last = write;
    writer->queued_bytes += bytes_of(write);
    pthread_cond_signal(&writer->has_news);
}

bool writer_submit(struct writer *writer, struct queued_write *write, struct error *error) {
    pthread_mutex_lock(&writer->lock);
    bool has_room = writer->queued_bytes < writer->max_queued_bytes;
    if (has_room) {
        enqueue(writer, write, false);
    }
    pthread_mutex_unlock(&writer->lock);
    return has_room || FAIL(error, ERROR_UNAVAILABLE,
                            "too many writes are waiting (max-queued); nothing was stored");
}

void writer_submit_group(struct writer *writer, struct queued_write *writes, size_t count) {
    pthread_mutex_lock(&writer->lock);
    for (size_t at = 0; at < count; at++) {
        enqueue(writer, &writes[at], at > 0);
    }
    pthread_mutex_unlock(&writer->lock);
}

uint64_t writer_queued_bytes(struct writer *writer) {
    pthread_mutex_lock(&writer->lock);
    uint64_t bytes = writer->queued_bytes;
    pthread_mutex_unlock(&writer->lock);
    return bytes;
}

int64_t writer_silent_us(const struct writer *writer) {
    int64_t last_us = atomic_load(&writer->last_progress_us);
    return last_us == 0 ? 0 : clock_steady_us() - last_us;
}
