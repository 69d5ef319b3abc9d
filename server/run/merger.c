#include "server/run/merger.h"

#include <sched.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/log.h"
#include "server/common/thread.h"
#include "store/write/maintenance.h"

enum { SLICE_US = 200 };

struct merger {
    struct store *store;
    pthread_t thread;
    atomic_bool is_stopping;
    int64_t slice_end_us;
};

/* A low priority gives the merger few turns on a busy core, but each lasts milliseconds, and every
 * request in flight waits that long. So it ends its turns early, unless writes are waiting for it:
 * beside other busy processes it would then hardly run at all. */
static void yield_now_and_then(void *context, double share) {
    (void)share;
    struct merger *merger = context;
    if (clock_steady_us() >= merger->slice_end_us && !store_is_maintenance_awaited(merger->store)) {
        sched_yield();
        merger->slice_end_us = clock_steady_us() + SLICE_US;
    }
}

static void *keep_merging(void *context) {
    struct merger *merger = context;
    bool is_failing = false;
    thread_lower_priority();
    while (!atomic_load(&merger->is_stopping)) {
        struct error error;
        enum maintenance result =
            store_maintain(merger->store, (struct progress){yield_now_and_then, merger}, &error);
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
    merger->thread = thread_start("zgeo-merger", keep_merging, merger);
    return merger;
}

void merger_stop(struct merger *merger) {
    atomic_store(&merger->is_stopping, true);
    store_wake_maintenance(merger->store);
    pthread_join(merger->thread, NULL);
    free(merger);
}
