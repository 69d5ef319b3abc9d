/* What an open store keeps for its fences. */
#pragma once

#include "base/sort_run.h"
#include "store/fences/evaluator.h"
#include "store/fences/fences.h"

struct fence_state {
    struct registry registry;
    /* A crash or a failure has left a rescan that no write is working on. */
    atomic_bool has_stalled_rescan;

    /* These need the store's write lock. */
    struct event_listener listener;
    struct evaluator evaluator;
    struct buffer queued_rows; /* of events, each after its size; see struct ledger */
    struct sort_run queue;
    struct buffer value;
};
