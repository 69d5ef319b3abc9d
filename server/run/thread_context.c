#include "server/run/thread_context.h"

void thread_context_open(struct thread_context *thread, struct store *store, bool is_event_loop) {
    memset(thread, 0, sizeof *thread);
    thread->is_event_loop = is_event_loop;
    thread->snapshot = snapshot_new(store);
    if (!is_event_loop) {
        snapshot_read_ahead(thread->snapshot); /* only long work leaves the event loops */
    }
}

void thread_context_clear(struct thread_context *thread) {
    planner_free(&thread->planner);
    search_free(&thread->search);
    buffer_free(&thread->scratch);
}

void thread_context_close(struct thread_context *thread) {
    thread_context_clear(thread);
    snapshot_free(thread->snapshot);
}
