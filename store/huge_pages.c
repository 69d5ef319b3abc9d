#include "store/huge_pages.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory_limit.h"

enum {
    HUGE_PAGE_BYTES = 2 * 1024 * 1024,
    /* The kernel counts a whole huge page as dirty for one changed byte, and slows a writer down
     * when about a sixth of memory is. So only so small a share of memory gets them. */
    MEMORY_SHARES = 8,
};

static void read_as_huge_pages(int file, uint64_t start, uint64_t end) {
    void *map = mmap(NULL, end - start, PROT_READ, MAP_SHARED, file, (off_t)start);
    if (map == MAP_FAILED) {
        return;
    }
    if (madvise(map, end - start, MADV_HUGEPAGE) == 0) {
        madvise(map, end - start, MADV_POPULATE_READ);
    }
    munmap(map, end - start);
}

static uint64_t rounded_up(uint64_t bytes) {
    return (bytes + HUGE_PAGE_BYTES - 1) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
}

void huge_pages_prepare(struct huge_pages *pages, int file, uint64_t wanted_bytes) {
    struct stat status;
    if (fstat(file, &status) != 0) {
        return;
    }
    uint64_t start = rounded_up((uint64_t)status.st_size);
    uint64_t end = rounded_up(wanted_bytes);
    if (start >= end || end > memory_limit_bytes() / MEMORY_SHARES) {
        return;
    }
    if (ftruncate(file, (off_t)end) != 0) {
        return;
    }
    if (pages->prepared_bytes == 0) {
        pages->former_file_bytes = (uint64_t)status.st_size;
    }
    pages->prepared_bytes = end;
    read_as_huge_pages(file, start, end);
}

void huge_pages_trim(struct huge_pages *pages, int file, uint64_t used_bytes) {
    uint64_t kept_bytes =
        used_bytes > pages->former_file_bytes ? used_bytes : pages->former_file_bytes;
    if (kept_bytes < pages->prepared_bytes) {
        (void)!ftruncate(file, (off_t)kept_bytes); /* a longer file is sound too */
    }
    *pages = (struct huge_pages){0};
}
