/* A data directory, open. Any number of threads read it through snapshots (snapshot.h), and one
 * at a time writes it (write/apply.h). A process opens a directory only once. */
#pragma once

#include <stdint.h>

#include "base/error.h"

#define STORE_FILE_NAME "data.mdb"

struct store;

enum store_access {
    STORE_READ,  /* works beside a writer in another process */
    STORE_WRITE, /* creates the store if there is none, and keeps other writers out */
};

/* Refuses a file that is truncated, emptied, foreign or of a newer format, and leaves it untouched.
 * ERROR_UNAVAILABLE means that another process holds the directory for writing. Call before
 * starting threads. */
struct store *store_open(const char *directory, enum store_access access, struct error *error);

bool store_exists(const char *directory);

/* Fails, as store_open would, if another process holds the directory for writing. It leaves the
 * error alone otherwise. */
bool store_check_unused(const char *directory, struct error *error);

/* Every snapshot must have been freed. */
void store_close(struct store *store);

const char *store_directory(const struct store *store);
uint64_t store_file_bytes(const struct store *store);

/* Frees the reader slots of processes that were killed, which would make the file grow. */
void store_forget_dead_readers(struct store *store);

/* Writes a consistent, compact copy of the data file. Writers are not held up. */
bool store_copy_to(struct store *store, int file, struct error *error);

/* Makes `target` a data directory with such a copy, on disk when this returns. It must not hold a
 * store already. */
bool store_back_up(struct store *store, const char *target, struct error *error);
