/* The copying half of store.h. */
#include <fcntl.h>
#include <unistd.h>

#include "store/directory.h"
#include "store/txn.h"

bool store_copy_to(struct store *store, int file, struct error *error) {
    return lmdb_succeeded(mdb_env_copyfd2(store->environment, file, MDB_CP_COMPACT), error);
}

static bool write_partial(struct store *store, int directory, struct error *error) {
    int file = openat(directory, PARTIAL_FILE_NAME, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file < 0) {
        return FAIL_ERRNO(error, "cannot create the copy");
    }
    bool is_written = store_copy_to(store, file, error);
    if (is_written && fsync(file) != 0) {
        is_written = FAIL_ERRNO(error, "cannot write the copy");
    }
    close(file);
    if (!is_written) {
        unlinkat(directory, PARTIAL_FILE_NAME, 0);
    }
    return is_written;
}

bool store_back_up(struct store *store, const char *target, struct error *error) {
    int directory = directory_open(target, true, error);
    if (directory < 0) {
        return false;
    }
    bool is_done = false;
    if (directory_has(directory, STORE_FILE_NAME)) {
        error_set(error, ERROR_BAD_PARAMETER, "%s already holds a store; choose a new directory",
                  target);
    } else if (write_partial(store, directory, error)) {
        is_done = directory_publish_partial(directory, error);
    }
    close(directory);
    return is_done;
}
