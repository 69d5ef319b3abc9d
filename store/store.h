/* A data directory, open. Any number of threads read it through snapshots (snapshot.h), write it
 * (write/apply.h) and maintain it (write/maintenance.h). A process opens a directory only once. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/progress.h"

#define STORE_FILE_NAME "data.mdb"

struct store;

enum store_access {
    STORE_READ,  /* works beside a writer in another process */
    STORE_WRITE, /* creates the store if there is none, and keeps other writers out */
};

#define STORE_DEFAULT_WRITE_MEMORY_BYTES (UINT64_C(256) << 20)

/* A zeroed struct has the defaults. */
struct store_options {
    uint64_t write_memory_bytes; /* what recent rows, merges and large batches take at most */
    struct progress migration;
};

/* Refuses a file that is truncated, emptied, foreign or of a newer format, and leaves it untouched.
 * With STORE_WRITE it migrates an older format, and replays the log; a reader replays it for each
 * snapshot that needs it. ERROR_UNAVAILABLE means that another process holds the directory for
 * writing. Call before starting threads. */
struct store *store_open_with(const char *directory, enum store_access access,
                              struct store_options options, struct error *error);

static inline struct store *store_open(const char *directory, enum store_access access,
                                       struct error *error) {
    return store_open_with(directory, access, (struct store_options){0}, error);
}

bool store_exists(const char *directory);

/* Fails, as store_open would, if another process holds the directory for writing. It leaves the
 * error alone otherwise. */
bool store_check_unused(const char *directory, struct error *error);

/* Every snapshot must have been freed. Recent rows stay in the log; see store_checkpoint. */
void store_close(struct store *store);

const char *store_directory(const struct store *store);
uint64_t store_file_bytes(const struct store *store);

struct store_statistics {
    uint64_t recent_entries;
    uint64_t recent_bytes; /* not counting those that are being merged */
    uint64_t recent_limit_bytes;
    uint64_t wal_bytes; /* of the generation that takes writes */
    uint64_t wal_limit_bytes;
    uint64_t wal_cap_bytes; /* of both files together */
    uint64_t merge_count;
    bool is_merging;
};

struct store_statistics store_statistics(struct store *store);

/* Fails once the store can take no more writes until it is opened again. Nothing that it has
 * acknowledged is lost then. */
bool store_check_alive(struct store *store, struct error *error);

/* Frees the reader slots of processes that were killed, which would make the file grow. */
void store_forget_dead_readers(struct store *store);

/* Writes a consistent, compact copy of the store to an empty file, which then needs no log. Writers
 * are not held up. The sorting that this may need uses `temp_directory`. */
bool store_copy_to(struct store *store, int file, const char *temp_directory, struct error *error);

/* Makes `target` a data directory with such a copy, on disk when this returns. It must not hold a
 * store already. */
bool store_back_up(struct store *store, const char *target, struct error *error);
