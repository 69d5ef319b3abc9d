#include "store/truncation.h"

#include <sys/stat.h>

#include "store/crash_guard.h"
#include "store/txn.h"

enum { FREE_LIST_TABLE = 0 };

/* The pages that the header counts and the file lacks. */
struct missing_pages {
    size_t first;
    size_t end;
    MDB_cursor *free_list;
};

/* Each value in LMDB's free list is a count followed by that many page numbers. */
static bool are_on_free_list(void *context) {
    const struct missing_pages *missing = context;
    size_t count = 0;
    MDB_val key;
    MDB_val pages;
    while (mdb_cursor_get(missing->free_list, &key, &pages, MDB_NEXT) == MDB_SUCCESS) {
        size_t listed = 0;
        memcpy(&listed, pages.mv_data, pages.mv_size < sizeof listed ? 0 : sizeof listed);
        for (size_t at = 1; at <= listed && at < pages.mv_size / sizeof listed; at++) {
            size_t page;
            memcpy(&page, (const char *)pages.mv_data + at * sizeof page, sizeof page);
            count += page >= missing->first && page < missing->end;
        }
    }
    return count == missing->end - missing->first;
}

/* A healthy file is short when its last pages were taken and freed again in one transaction, since
 * such pages are never written. */
static bool are_all_free(MDB_env *environment, size_t first_page, size_t end_page) {
    struct missing_pages missing = {first_page, end_page, NULL};
    MDB_txn *txn = NULL;
    bool list_is_missing_too;
    bool are_free = false;
    if (mdb_txn_begin(environment, NULL, MDB_RDONLY, &txn) != MDB_SUCCESS) {
        return false;
    }
    if (mdb_cursor_open(txn, FREE_LIST_TABLE, &missing.free_list) == MDB_SUCCESS) {
        are_free = crash_guard_run(are_on_free_list, &missing, &list_is_missing_too);
    }
    mdb_cursor_close(missing.free_list);
    mdb_txn_abort(txn);
    return are_free;
}

static bool measure(MDB_env *environment, size_t *page_bytes, size_t *used_pages,
                    size_t *file_bytes, struct error *error) {
    MDB_envinfo info;
    MDB_stat statistics;
    mdb_filehandle_t file;
    struct stat status;
    if (!lmdb_succeeded(mdb_env_info(environment, &info), error) ||
        !lmdb_succeeded(mdb_env_stat(environment, &statistics), error) ||
        !lmdb_succeeded(mdb_env_get_fd(environment, &file), error)) {
        return false;
    }
    /* The size is taken last, because a writer in another process may be adding pages. */
    if (fstat(file, &status) != 0) {
        return FAIL_ERRNO(error, "cannot measure the file");
    }
    *page_bytes = statistics.ms_psize;
    *used_pages = info.me_last_pgno + 1;
    *file_bytes = (size_t)status.st_size;
    return true;
}

bool truncation_check(MDB_env *environment, struct error *error) {
    enum { TRIES = 3 }; /* such a writer may also take the free pages between the two looks */
    size_t page_bytes;
    size_t used_pages;
    size_t file_bytes;
    for (int try = 0; try < TRIES; try++) {
        if (!measure(environment, &page_bytes, &used_pages, &file_bytes, error)) {
            return false;
        }
        size_t whole_pages = file_bytes / page_bytes;
        if (whole_pages >= used_pages ||
            (file_bytes % page_bytes == 0 && are_all_free(environment, whole_pages, used_pages))) {
            return true;
        }
    }
    return FAIL(error, ERROR_CORRUPT,
                "the file is truncated: it has %zu bytes and needs %zu; restore a backup",
                file_bytes, used_pages * page_bytes);
}
