/* What a thread reuses from one request to the next: its snapshot, its planner and its buffers. */
#pragma once

#include "index/plan/planner.h"
#include "proto/request/search.h"
#include "store/snapshot.h"

struct thread_context {
    bool is_event_loop; /* where nothing may take long */
    struct snapshot *snapshot;
    struct planner planner;
    struct search search;
    struct buffer scratch;
};

void thread_context_open(struct thread_context *thread, struct store *store, bool is_event_loop);
void thread_context_close(struct thread_context *thread);

/* Gives back the memory that a large query took. */
void thread_context_clear(struct thread_context *thread);
