#include "base/memory_limit.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* `limit_bytes`, or the number in the group's file if that is less. "max" is no number. */
static uint64_t lowered_by(const char *group, const char *name, uint64_t limit_bytes) {
    char path[PATH_MAX + 64];
    char text[32] = "";
    snprintf(path, sizeof path, "/sys/fs/cgroup%s/%s", group, name);
    FILE *file = fopen(path, "re");
    if (!file) {
        return limit_bytes;
    }
    uint64_t bytes = fgets(text, sizeof text, file) ? strtoull(text, NULL, 10) : 0;
    fclose(file);
    return bytes > 0 && bytes < limit_bytes ? bytes : limit_bytes;
}

/* Leaves `group` as it is if the process is in none. */
static void find_own_group(char group[PATH_MAX]) {
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file) {
        return;
    }
    for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
        if (strncmp(line, "0::", 3) == 0) {
            snprintf(group, PATH_MAX, "%.*s", (int)strcspn(line + 3, "\n"), line + 3);
        }
    }
    fclose(file);
}

uint64_t memory_limit_bytes(void) {
    uint64_t bytes = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    char group[PATH_MAX] = "";
    find_own_group(group);
    for (;;) {
        bytes = lowered_by(group, "memory.high", lowered_by(group, "memory.max", bytes));
        char *parent_end = strrchr(group, '/');
        if (!parent_end) {
            return bytes;
        }
        *parent_end = '\0';
    }
}
