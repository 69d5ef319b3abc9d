#include "store/read_ahead.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/memory_limit.h"

enum {
    /* A solid-state disk reads about this much in a row in the time of one page alone. */
    BYTES_WORTH_A_FAULT = 64 * 1024,
    /* Fewer may be the program's own pages. */
    LEAST_FAULTS_TO_WARM_UP = 256,
    WARM_AFTER_US = 5 * 1000 * 1000,
};

/* LMDB does not tell where its map is. Each line starts with a range, such as "7f00-7f80". */
static void find_map(struct read_ahead *read_ahead, const char *inside) {
    FILE *maps = fopen("/proc/self/maps", "re");
    if (!maps) {
        return;
    }
    char *line = NULL;
    size_t capacity = 0;
    while (!read_ahead->map && getline(&line, &capacity, maps) > 0) {
        char *dash;
        uintptr_t start = strtoull(line, &dash, 16);
        uintptr_t end = strtoull(dash + 1, NULL, 16);
        if ((uintptr_t)inside >= start && (uintptr_t)inside < end) {
            read_ahead->map = (char *)inside - ((uintptr_t)inside - start);
            read_ahead->map_bytes = end - start;
        }
    }
    free(line);
    fclose(maps);
}

void read_ahead_attach(struct read_ahead *read_ahead, const void *inside) {
    uint64_t faults = read_ahead_count_faults();
    *read_ahead = (struct read_ahead){
        .lock = PTHREAD_MUTEX_INITIALIZER, .faults_before = faults, .faults_seen = faults};
    find_map(read_ahead, inside);
}

/* With the lock held. */
static void count_holder(struct read_ahead *read_ahead, bool is_new) {
    assert(is_new || read_ahead->holder_count > 0);
    if (is_new ? read_ahead->holder_count == 0 : read_ahead->holder_count == 1) {
        madvise(read_ahead->map, read_ahead->map_bytes, is_new ? MADV_NORMAL : MADV_RANDOM);
    }
    read_ahead->holder_count = is_new ? read_ahead->holder_count + 1 : read_ahead->holder_count - 1;
}

static void lock_and_count_holder(struct read_ahead *read_ahead, bool is_new) {
    if (read_ahead->map) {
        pthread_mutex_lock(&read_ahead->lock);
        count_holder(read_ahead, is_new);
        pthread_mutex_unlock(&read_ahead->lock);
    }
}

void read_ahead_hold(struct read_ahead *read_ahead) {
    lock_and_count_holder(read_ahead, true);
}

void read_ahead_release(struct read_ahead *read_ahead) {
    lock_and_count_holder(read_ahead, false);
}

static uint64_t faults_worth(uint64_t file_bytes) {
    uint64_t faults = file_bytes / BYTES_WORTH_A_FAULT;
    return faults > LEAST_FAULTS_TO_WARM_UP ? faults : LEAST_FAULTS_TO_WARM_UP;
}

bool read_ahead_pays(uint64_t page_count, uint64_t file_bytes) {
    return page_count >= faults_worth(file_bytes) && file_bytes <= memory_limit_bytes() / 4 * 3;
}

uint64_t read_ahead_count_faults(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 ? (uint64_t)usage.ru_majflt : 0;
}

static void set_warming_up(struct read_ahead *read_ahead, bool is_warming_up) {
    if (read_ahead->is_warming_up != is_warming_up) {
        read_ahead->is_warming_up = is_warming_up;
        count_holder(read_ahead, is_warming_up);
    }
}

/* With read-ahead, a file that stays in memory is read in far fewer faults than it is worth. As
 * many again mean that something else wants the memory, so they end the warming up. */
void read_ahead_review(struct read_ahead *read_ahead, uint64_t file_bytes, uint64_t faults,
                       int64_t now_us) {
    if (!read_ahead->map || pthread_mutex_trylock(&read_ahead->lock) != 0) {
        return;
    }
    if (faults > read_ahead->faults_seen) {
        read_ahead->faults_seen = faults;
        read_ahead->last_fault_us = now_us;
    }
    uint64_t new_faults = read_ahead->faults_seen - read_ahead->faults_before;
    bool is_warm = read_ahead->is_warming_up && now_us - read_ahead->last_fault_us > WARM_AFTER_US;
    if (is_warm || new_faults >= faults_worth(file_bytes)) {
        read_ahead->faults_before = read_ahead->faults_seen;
        set_warming_up(read_ahead,
                       !read_ahead->is_warming_up && read_ahead_pays(new_faults, file_bytes));
    }
    pthread_mutex_unlock(&read_ahead->lock);
}
