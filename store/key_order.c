#include "store/key_order.h"

#include "base/endian.h"
#include "store/layout.h"

enum { PAGE_BYTES = 4096, CACHE_LINE_BYTES = 64, REMEMBERED_PAGES = 64 };

/* So few pages are still in the CPU's cache. */
static _Thread_local const char *prefetched_pages[REMEMBERED_PAGES];

void key_order_prefetch(const void *bytes) {
    const char *page = (const char *)bytes - (uintptr_t)bytes % PAGE_BYTES;
    const char **remembered = &prefetched_pages[(uintptr_t)page / PAGE_BYTES % REMEMBERED_PAGES];
    if (page == *remembered) {
        return;
    }
    *remembered = page;
#pragma GCC unroll 16
    for (size_t at = 0; at < PAGE_BYTES; at += CACHE_LINE_BYTES) {
        __builtin_prefetch(page + at);
    }
}

int key_order_compare_terms(const MDB_val *sought, const MDB_val *stored) {
    key_order_prefetch(stored->mv_data);
    size_t size = sought->mv_size < stored->mv_size ? sought->mv_size : stored->mv_size;
    size_t at = 0;
    for (; at + 8 <= size; at += 8) {
        uint64_t a = be64_read((const char *)sought->mv_data + at);
        uint64_t b = be64_read((const char *)stored->mv_data + at);
        if (a != b) {
            return (a > b) - (a < b);
        }
    }
    return slice_compare(slice_after(slice_of_val(*sought), at),
                         slice_after(slice_of_val(*stored), at));
}

int key_order_compare(const MDB_val *sought, const MDB_val *stored) {
    key_order_prefetch(stored->mv_data);
    if (sought->mv_size >= 8 && stored->mv_size >= 8) {
        uint64_t a = be64_read(sought->mv_data);
        uint64_t b = be64_read(stored->mv_data);
        if (a != b) {
            return (a > b) - (a < b);
        }
    }
    return slice_compare(slice_of_val(*sought), slice_of_val(*stored));
}
