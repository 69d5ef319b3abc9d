#include "base/memory.h"

#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/cores.h"

enum { MIB = 1024 * 1024, MAPPED_LEAST_BYTES = 4 * MIB, HUGE_PAGE_BYTES = 2 * MIB };

size_t memory_address_limit(void) {
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur < SIZE_MAX ? limit.rlim_cur
                                                                          : SIZE_MAX;
}

/* An arena keeps what its threads have freed, and by default every thread gets its own, so the
 * peaks of all threads would add up. Threads allocate seldom enough to share. */
static int arena_count(void) {
    enum { CORES_PER_ARENA = 4 };
    size_t count = core_count() / CORES_PER_ARENA;
    /* Each further one reserves 64 MiB of address space. */
    return count > 1 && memory_address_limit() == SIZE_MAX ? (int)count : 1;
}

void memory_configure(void) {
    mallopt(M_ARENA_MAX, arena_count());
    mallopt(M_MMAP_THRESHOLD, MAPPED_LEAST_BYTES);
    mallopt(M_TRIM_THRESHOLD, 4 * MAPPED_LEAST_BYTES);
    pthread_attr_t attributes;
    if (memory_address_limit() < SIZE_MAX && pthread_attr_init(&attributes) == 0) {
        pthread_attr_setstacksize(&attributes, 2 * MIB);
        pthread_setattr_default_np(&attributes);
        pthread_attr_destroy(&attributes);
    }
}

static void *or_abort(void *allocation) {
    if (!allocation) {
        fputs("zgeo: out of memory\n", stderr);
        abort();
    }
    return allocation;
}

void *memory_new(size_t count, size_t item_size) {
    return or_abort(calloc(count ? count : 1, item_size));
}

void *memory_resize(void *items, size_t count, size_t item_size) {
    return or_abort(reallocarray(items, count ? count : 1, item_size));
}

void *memory_new_to_fill(size_t count, size_t item_size) {
    size_t size;
    if (__builtin_mul_overflow(count, item_size, &size) || size < MAPPED_LEAST_BYTES) {
        return memory_resize(NULL, count, item_size);
    }
    void *items = or_abort(memalign(HUGE_PAGE_BYTES, size));
    madvise(items, size - size % HUGE_PAGE_BYTES, MADV_HUGEPAGE);
    return items;
}

void *memory_grow(void *items, size_t *capacity, size_t needed, size_t item_size) {
    enum { LEAST_CAPACITY = 16 };
    if (items && needed <= *capacity) {
        return items;
    }
    size_t doubled = *capacity < LEAST_CAPACITY ? LEAST_CAPACITY : *capacity * 2;
    *capacity = needed > doubled ? needed : doubled;
    return memory_resize(items, *capacity, item_size);
}

char *memory_copy_text(const char *text, size_t size) {
    char *copy = memory_new(size + 1, 1);
    if (size > 0) {
        memcpy(copy, text, size);
    }
    return copy;
}
