/* A store's LMDB environment: creating the file, and opening it with its tables. */
#pragma once

#include "store/state.h"

#define LOCK_FILE_NAME "lock.mdb"

enum { MAX_READERS = 1024 };

/* Opens an existing file for `store`, with `flags` for mdb_env_open, and reads its format. After a
 * failure it must still be closed. `room_bytes` is how much it may grow; SIZE_MAX asks for all the
 * address space that can be spared. Unless `is_trusted`, no other thread may be running, and a file
 * that is truncated or that crashes LMDB is refused. */
bool environment_open(struct store *store, const char *path, unsigned flags, size_t room_bytes,
                      bool is_trusted, struct error *error);
void environment_close(struct store *store);

/* Creates the directory's partial file with empty tables, and leaves it open for `store`. */
bool environment_create_partial(struct store *store, struct error *error);

/* Whether the file has pages that this LMDB would split wrongly. */
bool environment_has_unsafe_pages(const struct store *store);
