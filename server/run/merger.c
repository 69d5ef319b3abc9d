#include "server/run/merger.h"

#include <sched.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/log.h"
#include "server/common/thread.h"
#include "store/write/compaction.h"
#include "store/write/maintenance.h"

enum { SLICE_US = 200 };

struct merger {
    struct store *store;
    pthread_t merging_thread;
    pthread_t compacting_thread;
    atomic_bool is_stopping;
};

struct time_slice {
    struct store *store;
    int64_t end_us;
};

/* A low priority gives a thread few turns on a busy core, but each lasts milliseconds, and every
 * request in flight waits that long. So it ends its turns early, unless writes are waiting for
 * maintenance: beside other busy processes it would then hardly run at all. */
static void yield_now_and_then(void *context, double share) {
    (void)share;
    struct time_slice *slice = context;
    if (clock_steady_us() >= slice->end_us && !store_is_maintenance_awaited(slice->store)) {
        sched_yield();
        slice->end_us = clock_steady_us() + SLICE_US;
    }
}

static void *keep_compacting(void *context) {
    struct merger *merger = context;
    thread_lower_priority();
    thread_defer_wakeups();
    while (!atomic_load(&merger->is_stopping)) {
        struct time_slice slice = {merger->store, clock_steady_us() + SLICE_US};
        if (!store_compact(merger->store, (struct progress){yield_now_and_then, &slice})) {
            store_await_compaction(merger->store);
        }
    }
    return NULL;
}

static void *keep_merging(void *context) {
    struct merger *merger = context;
    struct time_slice slice = {.store = merger->store};
    bool is_failing = false;
    thread_lower_priority();
    thread_defer_wakeups();
    while (!atomic_load(&merger->is_stopping)) {
        struct error error;
        enum maintenance result =
            store_maintain(merger->store, (struct progress){yield_now_and_then, &slice}, &error);
        if (result == MAINTENANCE_NONE_DUE) {
            store_await_maintenance(merger->store, &merger->is_stopping);
            continue;
        }
        if (result == MAINTENANCE_FAILED && !is_failing) {
            log_line(LOG_LEVEL_WARNING,
                     "cannot merge recent writes or free old rows yet; nothing is lost: %s",
                     error.message);
        } else if (result == MAINTENANCE_DONE_SOME && is_failing) {
            log_line(LOG_LEVEL_INFO, "merges succeed again");
        }
        is_failing = result == MAINTENANCE_FAILED;
    }
    return NULL;
}

struct merger *merger_start(struct store *store) {
    struct merger *merger = memory_new(1, sizeof *merger);
    merger->store = store;
    merger->merging_thread = thread_start("zgeo-merger", keep_merging, merger);
    merger->compacting_thread = thread_start("zgeo-compactor", keep_compacting, merger);
    return merger;
}

void merger_stop(struct merger *merger) {
    atomic_store(&merger->is_stopping, true);
    store_wake_maintenance(merger->store);
    store_wake_compaction(merger->store);
    pthread_join(merger->merging_thread, NULL);
    pthread_join(merger->compacting_thread, NULL);
    free(merger);
}
