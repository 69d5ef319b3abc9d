#include "index/plan/id_set.h"

#include <assert.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"

void id_set_free(struct id_set *set) {
    buffer_free(&set->bytes);
    free(set->ids);
    *set = (struct id_set){0};
}

void id_set_add(struct id_set *set, struct slice id) {
    assert(id.size > 0 && id.size <= UINT8_MAX);
    buffer_append_byte(&set->bytes, (char)id.size);
    buffer_append(&set->bytes, id);
}

static int compare_ids(const void *a, const void *b) {
    return slice_compare(*(const struct slice *)a, *(const struct slice *)b);
}

void id_set_sort(struct id_set *set) {
    size_t count = 0;
    for (struct slice rest = buffer_slice(&set->bytes); rest.size > 0; count++) {
        set->ids = memory_grow(set->ids, &set->capacity, count + 1, sizeof *set->ids);
        set->ids[count] = (struct slice){rest.data + 1, (uint8_t)rest.data[0]};
        rest = slice_after(rest, 1 + set->ids[count].size);
    }
    if (count > 1) {
        qsort(set->ids, count, sizeof *set->ids, compare_ids);
    }
    set->count = 0;
    for (size_t at = 0; at < count; at++) {
        if (at == 0 || !slice_equal(set->ids[at], set->ids[set->count - 1])) {
            set->ids[set->count++] = set->ids[at];
        }
    }
}

size_t id_set_first_after(const struct id_set *set, struct slice id) {
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (slice_compare(set->ids[middle], id) <= 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

bool id_set_contains(const struct id_set *set, struct slice id) {
    size_t after = id_set_first_after(set, id);
    return after > 0 && slice_equal(set->ids[after - 1], id);
}

uint64_t id_set_hash(uint64_t hash, const struct id_set *set) {
    hash = hash_number(hash, set->count);
    for (size_t at = 0; at < set->count; at++) {
        hash = hash_bytes(hash_number(hash, set->ids[at].size), set->ids[at]);
    }
    return hash;
}
