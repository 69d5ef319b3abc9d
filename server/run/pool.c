#include "server/run/pool.h"

#include <unistd.h>

#include "base/memory.h"
#include "server/common/thread.h"
#include "server/run/thread_context.h"

enum { QUICKLY_DELETED_BYTES = 4 * 1024 * 1024 };

struct pool {
    struct store *store;
    pthread_mutex_t lock;
    pthread_cond_t has_news;
    struct task_queue queue;
    bool is_stopping;
    pthread_t *threads;
    size_t thread_count;
};

/* NULL once the pool is stopping and has nothing left. */
static struct task *wait_for_task(struct pool *pool) {
    pthread_mutex_lock(&pool->lock);
    while (!pool->queue.first && !pool->is_stopping) {
        pthread_cond_wait(&pool->has_news, &pool->lock);
    }
    struct task *task = task_queue_pop(&pool->queue);
    pthread_mutex_unlock(&pool->lock);
    return task;
}

static void *serve_tasks(void *context) {
    struct pool *pool = context;
    thread_lower_priority();
    struct thread_context thread;
    thread_context_open(&thread, pool->store, false);
    for (struct task *task; (task = wait_for_task(pool));) {
        task->run(task->context, &thread);
        thread_context_clear(&thread);
    }
    thread_context_close(&thread);
    return NULL;
}

struct pool *pool_start(const char *name, size_t thread_count, struct store *store) {
    struct pool *pool = memory_new(1, sizeof *pool);
    pool->store = store;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->has_news, NULL);
    pool->threads = memory_new(thread_count, sizeof *pool->threads);
    for (; pool->thread_count < thread_count; pool->thread_count++) {
        pool->threads[pool->thread_count] = thread_start(name, serve_tasks, pool);
    }
    return pool;
}

void pool_stop(struct pool *pool) {
    pthread_mutex_lock(&pool->lock);
    pool->is_stopping = true;
    pthread_cond_broadcast(&pool->has_news);
    pthread_mutex_unlock(&pool->lock);
    for (size_t at = 0; at < pool->thread_count; at++) {
        pthread_join(pool->threads[at], NULL);
    }
    free(pool->threads);
    free(pool);
}

void pool_add(struct pool *pool, struct task *task) {
    pthread_mutex_lock(&pool->lock);
    task_queue_push(&pool->queue, task);
    pthread_cond_signal(&pool->has_news);
    pthread_mutex_unlock(&pool->lock);
}

struct discarded {
    struct task task;
    struct spool spool;
};

static void free_discarded(void *context, struct thread_context *thread) {
    (void)thread;
    struct discarded *discarded = context;
    spool_free(&discarded->spool);
    free(discarded);
}

void pool_discard(struct pool *pool, struct spool *spool) {
    if (spool->file_size <= QUICKLY_DELETED_BYTES) {
        spool_free(spool);
        return;
    }
    struct discarded *discarded = memory_new(1, sizeof *discarded);
    *discarded = (struct discarded){{free_discarded, discarded, NULL}, *spool};
    *spool = spool_beside(spool);
    pool_add(pool, &discarded->task);
}
