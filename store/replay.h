/* Reads the recent rows back from the write-ahead log. */
#pragma once

#include "store/state.h"

struct replay {
    struct version *version; /* the caller releases it */
    /* For wal_resume. */
    struct wal_header header;
    uint64_t last_frame;
    uint64_t end;
};

/* Reads the generations that `state` says LMDB lacks. ERROR_UNAVAILABLE means that a daemon has
 * changed files meanwhile; with one at work, any other failure may come of that too. */
bool replay_log(int directory, const struct merge_state *state, struct replay *replay,
                struct error *error);
