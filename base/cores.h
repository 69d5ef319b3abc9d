/* How much of the machine the process has. */
#pragma once

#include <sched.h>
#include <stddef.h>

/* The cores that it may run on; at least 1. */
static inline size_t core_count(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}
