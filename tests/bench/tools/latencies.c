#include "tests/bench/tools/latencies.h"

#include <stdlib.h>

#include "base/memory.h"

int64_t clock_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * NS_A_SECOND + now.tv_nsec;
}

void latencies_add(struct latencies *latencies, int64_t since_ns) {
    latencies->times_ns = memory_grow(latencies->times_ns, &latencies->capacity,
                                      latencies->count + 1, sizeof(int64_t));
    latencies->times_ns[latencies->count++] = now_ns() - since_ns;
}

static int compare(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

double latencies_percentile_us(struct latencies *latencies, size_t percent) {
    if (latencies->count == 0) {
        return 0;
    }
    qsort(latencies->times_ns, latencies->count, sizeof(int64_t), compare);
    int64_t time_ns = latencies->times_ns[(latencies->count * percent - 1) / 100];
    return (double)time_ns / 1e3;
}
