#include "store/page_size.h"

#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

enum { SAFE_PAGE_BYTES = 4096, META_PAGE_COUNT = 2, META_PAGE_FLAG = 8, DATA_VERSION = 1 };
#define DATA_MAGIC 0xBEEFC0DE

/* An empty file of LMDB 0.9 is two of these, in the machine's own layout. */
struct meta_page {
    size_t page_number;
    uint16_t unused;
    uint16_t page_flags;
    uint32_t bounds;

    uint32_t magic;
    uint32_t version;
    void *address;
    size_t map_bytes;
    struct meta_tree {
        uint32_t page_bytes; /* in the first tree, which is the free list */
        uint16_t flags;
        uint16_t depth;
        size_t counts[4];
        size_t root_page;
    } trees[2];
    size_t last_page;
    size_t transaction;
};

bool page_size_is_safe(size_t page_bytes) {
    int major;
    int minor;
    int patch;
    mdb_version(&major, &minor, &patch);
    return page_bytes <= SAFE_PAGE_BYTES || MDB_VERINT(major, minor, patch) >= MDB_VERINT(0, 9, 30);
}

bool page_size_prepare_file(int directory, const char *name, struct error *error) {
    if (page_size_is_safe((size_t)sysconf(_SC_PAGESIZE))) {
        return true;
    }
    char pages[META_PAGE_COUNT][SAFE_PAGE_BYTES] = {0};
    for (size_t number = 0; number < META_PAGE_COUNT; number++) {
        struct meta_page page = {
            .page_number = number,
            .page_flags = META_PAGE_FLAG,
            .magic = DATA_MAGIC,
            .version = DATA_VERSION,
            .trees = {{SAFE_PAGE_BYTES, MDB_INTEGERKEY, .root_page = SIZE_MAX},
                      {.root_page = SIZE_MAX}},
            .last_page = META_PAGE_COUNT - 1,
        };
        memcpy(pages[number], &page, sizeof page);
    }
    int file = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0) {
        return FAIL_ERRNO(error, "cannot create %s", name);
    }
    errno = ENOSPC; /* for a short write */
    bool is_written = write(file, pages, sizeof pages) == (ssize_t)sizeof pages;
    if (!is_written) {
        error_set_from_errno(error, "cannot write %s", name);
    }
    close(file);
    return is_written;
}
