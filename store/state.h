/* The inside of an open store.
 *
 * A write is appended to the write-ahead log and pushed onto the version, which holds the recent
 * rows. When there are enough of those, they are frozen and the log changes files; the frozen layer
 * is then merged into LMDB and leaves the version. At any moment, LMDB with the version over it is
 * the data. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "store/read_ahead.h"
#include "store/recent/version.h"
#include "store/store.h"
#include "store/wal/wal.h"

/* What LMDB records of the log. All zero when it holds everything itself. */
struct merge_state {
    uint64_t log_id;
    uint64_t generation; /* the first that is not wholly merged */
    uint64_t attempts;   /* to merge that one; each may have dropped collections ahead of time */
    /* Its last entry that is in the points table. Empty for none; borrowed from the transaction. */
    struct slice name;
    struct row key;
};

/* Whether the recent rows that go with one also go with the other. */
static inline bool merge_state_matches(const struct merge_state *a, const struct merge_state *b) {
    return a->log_id == b->log_id && a->generation == b->generation && a->attempts == b->attempts;
}

/* The shares of store_options.write_memory_bytes. */
struct store_limits {
    size_t recent_bytes;      /* of the layers that are not frozen */
    size_t small_layer_bytes; /* a commit joins layers up to this size itself */
    size_t batch_bytes;       /* of one commit's changes; a larger batch rebuilds its collection */
    size_t layer_bytes;       /* of the same, once indexed */
    size_t dirty_bytes;       /* of the pages that one LMDB transaction changes */
    size_t sort_bytes;
    uint64_t least_wal_bytes; /* between these two, a generation of the log is ended */
    uint64_t most_wal_bytes;
};

struct store {
    char *directory;
    int directory_file;   /* a writer holds a lock on it */
    int reader_lock_file; /* a reader holds a shared lock on it, which keeps migrations away */
    enum store_access access;
    uint64_t format;
    MDB_env *environment;
    MDB_dbi tables[TABLE_COUNT];
    struct store_limits limits;
    struct read_ahead read_ahead;
    struct fence_state *fences; /* NULL with STORE_READ */

    /* For readers; see view.h. A writer needs both locks to replace the version. */
    pthread_mutex_t version_lock;
    _Atomic(struct version *) version;
    atomic_uint_fast64_t epoch;
    struct merge_state loaded; /* with STORE_READ: what the version was read from the log for */

    pthread_mutex_t write_lock; /* for all below */
    pthread_cond_t has_changed; /* a layer was frozen, or a turn at LMDB has ended */
    struct wal wal;
    struct snapshot *write_snapshot;
    uint32_t last_number;
    int64_t last_append_us;
    bool wants_merge; /* although no limit is reached */
    bool has_garbage;
    uint64_t next_turn; /* threads write LMDB in turns, first come first served */
    uint64_t current_turn;
    atomic_uint waiter_count; /* threads that wait for that turn to end */
    int64_t merge_failed_us;  /* 0 unless the last merge failed, with merge_error */
    struct error merge_error;

    /* For any thread. */
    atomic_uint arriving_commits; /* that wait for the write lock */
    atomic_bool is_broken;
    struct error broken_error;               /* set once, before is_broken */
    _Atomic(struct compaction *) compaction; /* finished, but not yet in the version */
    atomic_bool is_compaction_asked;
    sem_t wants_compaction;
    atomic_uint_fast64_t wal_bytes;
    atomic_uint_fast64_t merge_count;
};
