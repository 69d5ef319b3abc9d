#include "base/disk_quota.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/memory.h"

struct disk_share {
    struct disk_quota *quota;
    atomic_uint_least64_t used_bytes;
    atomic_size_t reference_count;
};

struct disk_share *disk_share_new(struct disk_quota *quota) {
    struct disk_share *share = memory_new(1, sizeof *share);
    share->quota = quota;
    return disk_share_retain(share);
}

struct disk_share *disk_share_retain(struct disk_share *share) {
    if (share) {
        atomic_fetch_add(&share->reference_count, 1);
    }
    return share;
}

void disk_share_release(struct disk_share *share) {
    if (share && atomic_fetch_sub(&share->reference_count, 1) == 1) {
        assert(atomic_load(&share->used_bytes) == 0);
        free(share);
    }
}

static bool fail_for_room(const struct disk_share *share, uint64_t bytes, struct error *error) {
    const struct disk_quota *quota = share->quota;
    if (atomic_load(&share->used_bytes) + bytes > quota->max_bytes) {
        return FAIL(error, ERROR_TOO_LARGE,
                    "this needs more than the %" PRIu64
                    " bytes of temporary files that %s may have (%s); send it in parts",
                    quota->max_bytes, quota->jobs, quota->setting);
    }
    return FAIL(error, ERROR_UNAVAILABLE,
                "other %s hold the room for temporary files (%s); try again", quota->jobs,
                quota->setting);
}

bool disk_share_take(struct disk_share *share, uint64_t bytes, struct error *error) {
    if (!share) {
        return true;
    }
    struct disk_quota *quota = share->quota;
    uint64_t used = atomic_load(&quota->used_bytes);
    do {
        if (bytes > quota->max_bytes - used) {
            return fail_for_room(share, bytes, error);
        }
    } while (!atomic_compare_exchange_weak(&quota->used_bytes, &used, used + bytes));
    atomic_fetch_add(&share->used_bytes, bytes);
    return true;
}

void disk_share_give_back(struct disk_share *share, uint64_t bytes) {
    if (share) {
        atomic_fetch_sub(&share->used_bytes, bytes);
        atomic_fetch_sub(&share->quota->used_bytes, bytes);
    }
}
