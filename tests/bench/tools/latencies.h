/* The latencies of one run. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <time.h>

enum { NS_A_SECOND = 1000000000 };

/* A zeroed struct is empty. */
struct latencies {
    int64_t *times_ns;
    size_t count;
    size_t capacity;
};

int64_t clock_ns(clockid_t clock);

static inline int64_t now_ns(void) {
    return clock_ns(CLOCK_MONOTONIC);
}

/* Adds the time from then until now. */
void latencies_add(struct latencies *latencies, int64_t since_ns);

/* 100 gives the slowest. 0 if there are none. It sorts them. */
double latencies_percentile_us(struct latencies *latencies, size_t percent);
