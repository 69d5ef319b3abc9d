/* Threads for jobs that would hold up an event loop. They run at a lower priority than the loops.
 */
#pragma once

#include "base/spool.h"
#include "server/common/task.h"
#include "store/store.h"

struct pool;

struct pool *pool_start(const char *name, size_t thread_count, struct store *store);

/* Runs what is still queued, then frees the pool. */
void pool_stop(struct pool *pool);

void pool_add(struct pool *pool, struct task *task);

/* Empties a spool. Deleting a large file takes long, so that is left to the pool. */
void pool_discard(struct pool *pool, struct spool *spool);
