/* The copying half of store.h.
 *
 * LMDB copies its own pages fastest, but from a snapshot of its own, and knows nothing of recent
 * rows. So the version is taken just before, and is merged into the copy afterwards. The copy's
 * record of the log tells whether the two belong together; they do unless a merge began or ended in
 * between. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "store/catalog.h"
#include "store/directory.h"
#include "store/environment.h"
#include "store/view.h"
#include "store/write/merge.h"

enum { MOST_TRIES = 20 };

struct recent_rows {
    struct version *version;
    size_t first_layer;
    struct merge_state state;
};

static bool take_recent_rows(struct store *store, struct recent_rows *recent, struct error *error) {
    struct view view = {0};
    view_begin(&view, store);
    *recent = (struct recent_rows){version_retain(view.version), view.first_layer,
                                   catalog_get_merge_state(&view.txn)};
    return view_end(&view, error);
}

/* Outside the daemon they come from the log, and a merge may begin or end while that is read.
 * Looking again is far cheaper than learning it from a finished copy. */
static bool take_current_rows(struct store *store, struct recent_rows *recent,
                              struct error *error) {
    struct merge_state former = {0};
    for (int tries = 1; take_recent_rows(store, recent, error); tries++) {
        if (merge_state_matches(&recent->state, &former) || tries == MOST_TRIES) {
            return true;
        }
        former = recent->state;
        version_release(recent->version);
    }
    return false;
}

/* The last merge, of nothing, removes the copy's record of the log. */
static bool merge_recent_rows(struct store *copy, const struct recent_rows *recent,
                              struct error *error) {
    struct merge_state next = {recent->state.log_id, .generation = recent->state.generation};
    for (size_t at = recent->first_layer; at < version_layer_count(recent->version); at++) {
        if (!merge_run(
                &(struct merge){recent->version->layers[at], recent->version, .next_state = next},
                copy, error)) {
            return false;
        }
    }
    return merge_run(&(struct merge){.layer = &(struct layer){0}}, copy, error);
}

static bool complete_copy(struct store *copy, const struct recent_rows *recent,
                          struct error *error) {
    struct txn txn = {0};
    txn_begin(&txn, copy, false);
    struct merge_state state = catalog_get_merge_state(&txn);
    if (!txn_end(&txn, error)) {
        return false;
    }
    if (state.generation == 0) {
        return true;
    }
    if (!merge_state_matches(&state, &recent->state)) {
        return FAIL(error, ERROR_UNAVAILABLE,
                    "the store changes faster than a copy can begin; try again");
    }
    return merge_recent_rows(copy, recent, error);
}

static size_t room_for(const struct version *version) {
    enum { FILE_BYTES_PER_RECENT_BYTE = 16, LEAST_ROOM_BYTES = 64 * 1024 * 1024 };
    const struct layer *frozen = version_frozen(version);
    return LEAST_ROOM_BYTES + FILE_BYTES_PER_RECENT_BYTE * (version_active_bytes(version) +
                                                            (frozen ? frozen->memory_bytes : 0));
}

static bool try_copy(struct store *store, int file, const char *temp_directory,
                     const struct recent_rows *recent, struct error *error) {
    if (ftruncate(file, 0) != 0 || lseek(file, 0, SEEK_SET) != 0) {
        return FAIL_ERRNO(error, "cannot write the copy");
    }
    read_ahead_hold(&store->read_ahead);
    int status = mdb_env_copyfd2(store->environment, file, MDB_CP_COMPACT);
    read_ahead_release(&store->read_ahead);
    if (!lmdb_succeeded(status, error)) {
        return false;
    }
    char path[64]; /* the file may have no name */
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    struct store copy = {.directory = (char *)temp_directory, .limits = store->limits};
    bool is_done = environment_open(&copy, path, MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC,
                                    room_for(recent->version), true, error);
    if (is_done) {
        is_done = complete_copy(&copy, recent, error);
    }
    environment_close(&copy);
    return is_done;
}

bool store_copy_to(struct store *store, int file, const char *temp_directory, struct error *error) {
    for (int tries = 1;; tries++) {
        struct recent_rows recent;
        bool is_copied = take_current_rows(store, &recent, error);
        if (is_copied) {
            is_copied = try_copy(store, file, temp_directory, &recent, error);
        }
        version_release(recent.version);
        if (is_copied || error->code != ERROR_UNAVAILABLE || tries == MOST_TRIES) {
            return is_copied;
        }
    }
}

static bool write_partial(struct store *store, const char *target, int directory,
                          struct error *error) {
    int file = openat(directory, PARTIAL_FILE_NAME, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file < 0) {
        return FAIL_ERRNO(error, "cannot create the copy");
    }
    bool is_written = store_copy_to(store, file, target, error);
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
    } else if (write_partial(store, target, directory, error)) {
        is_done = directory_publish_partial(directory, error);
    }
    close(directory);
    return is_done;
}
