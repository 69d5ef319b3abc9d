/* A bound on the temporary files of many jobs together. Each job has a share, which tells one that
 * is too large in itself from one that finds the room taken. Any thread may call any function. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/error.h"

struct disk_quota {
    uint64_t max_bytes;
    const char *jobs;    /* for messages, such as "batch queries" */
    const char *setting; /* likewise */
    atomic_uint_least64_t used_bytes;
};

struct disk_share;

/* The caller holds the one reference. The quota must outlast the share. */
struct disk_share *disk_share_new(struct disk_quota *quota);

/* Each of the rest takes NULL for a job without a bound. */
struct disk_share *disk_share_retain(struct disk_share *share);
void disk_share_release(struct disk_share *share);

/* Fails with ERROR_TOO_LARGE if the share alone would exceed the quota, and else with
 * ERROR_UNAVAILABLE if all together would. */
bool disk_share_take(struct disk_share *share, uint64_t bytes, struct error *error);
void disk_share_give_back(struct disk_share *share, uint64_t bytes);
