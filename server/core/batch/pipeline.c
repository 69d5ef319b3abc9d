/* The chunks lie in a ring of slots, from `head`, which the reader has, to `tail`. A running slot
 * belongs to the pool: it takes one short turn, and goes to the back of the queue, so that other
 * queries get theirs. At most one slot for each core runs, and there are twice as many slots, so
 * the cores go on while finished chunks are sent.
 *
 * Large chunks put centres closer together on the curve, but a chunk that overruns its allowance
 * leaves centres to the reader, who is only one thread. So the first chunks are small, and each
 * finished one sizes the next to use half of the allowance. */
#include "server/core/batch/pipeline.h"

#include <assert.h>
#include <pthread.h>

#include "base/memory.h"
#include "server/run/pool.h"

enum {
    FIRST_CHUNK_CENTRES = 64,
    MOST_GROWTH = 16,
    CHUNK_LEAST_BYTES = 128 * 1024,
    /* Some tenths of a second. A client that has gone is noticed only when something is sent. */
    CHUNK_WORK = 100 * TURN_WORK,
};

struct slot {
    struct pipeline *pipeline;
    struct task task;
    struct chunk chunk;
    struct answerer answerer;
    bool is_running;
    atomic_bool is_dropped; /* nobody will read it */
    bool has_failed;
    struct error error;
};

struct pipeline {
    struct pipeline_settings settings;
    struct cost allowance;
    struct slot *slots;
    size_t slot_count;

    pthread_mutex_t lock; /* for the rest, and for each slot's is_running */
    uint64_t head;        /* these two only rise */
    uint64_t tail;
    size_t running_count;
    uint64_t next_centre;
    size_t chunk_centres;
    void (*wake)(void *context);
    void *wake_context;
    struct task *closed; /* NULL until then */
};

static struct slot *slot_at(const struct pipeline *pipeline, uint64_t position) {
    return &pipeline->slots[position % pipeline->slot_count];
}

/* Chunks shrink toward the end, so that the cores finish together. */
static size_t size_of_next_chunk(const struct pipeline *pipeline) {
    uint64_t left = pipeline->settings.centres->count - pipeline->next_centre;
    uint64_t share = left / pipeline->settings.core_count;
    share = share > FIRST_CHUNK_CENTRES ? share : FIRST_CHUNK_CENTRES;
    share = share < left ? share : left;
    return pipeline->chunk_centres < share ? pipeline->chunk_centres : share;
}

static void start_chunks(struct pipeline *pipeline) {
    const struct pipeline_settings *settings = &pipeline->settings;
    while (!pipeline->closed && pipeline->next_centre < settings->centres->count &&
           pipeline->running_count < settings->core_count &&
           pipeline->tail - pipeline->head < pipeline->slot_count) {
        struct slot *slot = slot_at(pipeline, pipeline->tail++);
        size_t count = size_of_next_chunk(pipeline);
        chunk_assign(&slot->chunk, pipeline->next_centre, count, pipeline->allowance,
                     settings->question);
        pipeline->next_centre += count;
        pipeline->running_count++;
        slot->is_running = true;
        slot->has_failed = false;
        slot->answerer.rows_read = 0;
        atomic_store(&slot->is_dropped, false);
        pool_add(settings->pool, &slot->task);
    }
}

static void resize_chunks(struct pipeline *pipeline, size_t count, struct cost cost) {
    double by_bytes = (double)pipeline->allowance.bytes / (double)(2 * cost.bytes + 1);
    double by_work = (double)pipeline->allowance.work / (double)(2 * cost.work + 1);
    double centres = fmin(fmin(by_bytes, by_work) * (double)count,
                          MOST_GROWTH * (double)pipeline->chunk_centres);
    pipeline->chunk_centres = centres > 1 ? (size_t)centres : 1;
}

static void destroy(struct pipeline *pipeline) {
    struct pool *pool = pipeline->settings.pool;
    struct task *closed = pipeline->closed;
    for (size_t at = 0; at < pipeline->slot_count; at++) {
        chunk_free(&pipeline->slots[at].chunk);
        answerer_free(&pipeline->slots[at].answerer);
    }
    pthread_mutex_destroy(&pipeline->lock);
    free(pipeline->slots);
    free(pipeline);
    pool_add(pool, closed);
}

static void finish_slot(struct slot *slot) {
    struct pipeline *pipeline = slot->pipeline;
    pthread_mutex_lock(&pipeline->lock);
    slot->is_running = false;
    pipeline->running_count--;
    if (!slot->has_failed && !atomic_load(&slot->is_dropped)) {
        resize_chunks(pipeline, slot->chunk.answered_count, slot->chunk.spent);
    }
    start_chunks(pipeline);
    if (pipeline->wake && slot == slot_at(pipeline, pipeline->head)) {
        pipeline->wake(pipeline->wake_context);
        pipeline->wake = NULL;
    }
    bool is_last = pipeline->closed && pipeline->running_count == 0;
    pthread_mutex_unlock(&pipeline->lock);
    if (is_last) {
        destroy(pipeline);
    }
}

static bool advance_slot(struct slot *slot, struct thread_context *thread) {
    const struct pipeline_settings *settings = &slot->pipeline->settings;
    if (atomic_load(settings->question->is_cancelled)) {
        return FAIL(&slot->error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    if (!slot->answerer.question) {
        if (!answerer_open(&slot->answerer, settings->question, &slot->error)) {
            return false;
        }
        answers_writer_share_columns(&slot->answerer.writer, settings->started_writer);
    }
    return chunk_advance(&slot->chunk, settings->centres, &slot->answerer, thread, &slot->error);
}

static void take_turn(void *context, struct thread_context *thread) {
    struct slot *slot = context;
    if (!atomic_load(&slot->is_dropped)) {
        slot->has_failed = !advance_slot(slot, thread);
    }
    if (slot->has_failed || slot->chunk.is_finished || atomic_load(&slot->is_dropped)) {
        finish_slot(slot);
    } else {
        pool_add(slot->pipeline->settings.pool, &slot->task);
    }
}

struct pipeline *pipeline_start(const struct pipeline_settings *settings) {
    struct pipeline *pipeline = memory_new(1, sizeof *pipeline);
    size_t affordable = settings->memory_bytes / CHUNK_LEAST_BYTES;
    assert(affordable > 0);
    pipeline->settings = *settings;
    pipeline->slot_count =
        2 * settings->core_count < affordable ? 2 * settings->core_count : affordable;
    pipeline->allowance = (struct cost){settings->memory_bytes / pipeline->slot_count, CHUNK_WORK};
    pipeline->chunk_centres = FIRST_CHUNK_CENTRES;
    pipeline->slots = memory_new(pipeline->slot_count, sizeof *pipeline->slots);
    for (size_t at = 0; at < pipeline->slot_count; at++) {
        struct slot *slot = &pipeline->slots[at];
        slot->pipeline = pipeline;
        slot->task = (struct task){.run = take_turn, .context = slot};
    }
    pthread_mutex_init(&pipeline->lock, NULL);
    pthread_mutex_lock(&pipeline->lock);
    start_chunks(pipeline);
    pthread_mutex_unlock(&pipeline->lock);
    return pipeline;
}

static void drop_chunks(struct pipeline *pipeline) {
    for (uint64_t position = pipeline->head; position < pipeline->tail; position++) {
        atomic_store(&slot_at(pipeline, position)->is_dropped, true);
    }
}

void pipeline_close(struct pipeline *pipeline, struct task *closed) {
    pthread_mutex_lock(&pipeline->lock);
    pipeline->closed = closed;
    drop_chunks(pipeline);
    bool is_idle = pipeline->running_count == 0;
    pthread_mutex_unlock(&pipeline->lock);
    if (is_idle) {
        destroy(pipeline);
    }
}

bool pipeline_peek(struct pipeline *pipeline, const struct chunk **chunk, struct error *error) {
    pthread_mutex_lock(&pipeline->lock);
    struct slot *slot = slot_at(pipeline, pipeline->head);
    while (!slot->is_running && atomic_load(&slot->is_dropped)) {
        pipeline->head++;
        start_chunks(pipeline);
        slot = slot_at(pipeline, pipeline->head);
    }
    assert(pipeline->head < pipeline->tail);
    *chunk = slot->is_running ? NULL : &slot->chunk;
    pthread_mutex_unlock(&pipeline->lock);
    if (*chunk && slot->has_failed) {
        *error = slot->error;
        return false;
    }
    return true;
}

uint64_t pipeline_pop(struct pipeline *pipeline) {
    pthread_mutex_lock(&pipeline->lock);
    uint64_t rows_read = slot_at(pipeline, pipeline->head++)->answerer.rows_read;
    start_chunks(pipeline);
    pthread_mutex_unlock(&pipeline->lock);
    return rows_read;
}

void pipeline_rewind(struct pipeline *pipeline, uint64_t first, size_t count, struct cost cost) {
    pthread_mutex_lock(&pipeline->lock);
    drop_chunks(pipeline);
    resize_chunks(pipeline, count, cost);
    pipeline->next_centre = first;
    start_chunks(pipeline);
    pthread_mutex_unlock(&pipeline->lock);
}

struct cost pipeline_allowance(const struct pipeline *pipeline) {
    return pipeline->allowance;
}

void pipeline_await(struct pipeline *pipeline, void (*wake)(void *context), void *context) {
    pthread_mutex_lock(&pipeline->lock);
    bool must_wait = slot_at(pipeline, pipeline->head)->is_running;
    if (must_wait) {
        pipeline->wake = wake;
        pipeline->wake_context = context;
    }
    pthread_mutex_unlock(&pipeline->lock);
    if (!must_wait) {
        wake(context);
    }
}
