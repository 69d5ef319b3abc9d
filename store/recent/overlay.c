#include "store/recent/overlay.h"

void overlay_open(struct overlay *overlay, const struct version *version, size_t first_layer,
                  const struct collection *collection) {
    overlay->count = 0;
    overlay->meter = NULL;
    overlay->gap_start = overlay->gap_end = 0;
    for (size_t at = version_layer_count(version); at-- > first_layer;) {
        const struct delta *delta = layer_find(version->layers[at], collection->name);
        if (delta && delta->collection.number == collection->number && delta->count > 0) {
            overlay->levels[overlay->count++] = (struct overlay_level){delta, 0, DELTA_NONE, 0};
        }
    }
}

static enum overlay_answer answer_with(const struct delta *delta, uint32_t entry, struct row *row) {
    *row = delta_row(delta, entry);
    return delta_is_row(delta, entry) ? OVERLAY_FOUND : OVERLAY_DELETED;
}

enum overlay_answer overlay_find_key(struct overlay *overlay, size_t level_count, struct row *row) {
    for (struct overlay_level *level = overlay->levels; level < overlay->levels + level_count;
         level++) {
        const struct delta *delta = level->delta;
        if (!delta_may_have_z(delta, row->z)) {
            continue;
        }
        uint32_t entry = level->hint = delta_seek(delta, row->z, row->id, level->hint);
        if (entry < delta->count && delta->z[entry] == row->z &&
            slice_equal(delta_id(delta, entry), row->id)) {
            return answer_with(delta, entry, row);
        }
    }
    return OVERLAY_UNCHANGED;
}

/* The least Z from `z` on that the level may have. Postings come in rising order, so the entries at
 * the hint mostly tell, and are in the CPU's cache where the Bloom filter is not. */
static inline uint64_t next_z_of(struct overlay_level *level, uint64_t z) {
    enum { MOST_STEPS = 4 };
    const struct delta *delta = level->delta;
    uint32_t at = level->hint;
    bool is_near = at <= delta->count && (at == 0 || delta->z[at - 1] < z) &&
                   (at + MOST_STEPS >= delta->count || delta->z[at + MOST_STEPS] >= z);
    if (!is_near) {
        return delta_may_have_z(delta, z) || z == UINT64_MAX ? z : z + 1;
    }
    while (at < delta->count && delta->z[at] < z) {
        at++;
    }
    level->hint = at;
    return at < delta->count ? delta->z[at] : UINT64_MAX;
}

void overlay_find_gap(struct overlay *overlay, uint64_t z) {
    uint64_t end = UINT64_MAX;
    for (size_t at = 0; at < overlay->count && end > z; at++) {
        uint64_t next = next_z_of(&overlay->levels[at], z);
        end = next < end ? next : end;
    }
    overlay->gap_start = z;
    overlay->gap_end = end;
}

enum overlay_answer overlay_find_id(const struct overlay *overlay, struct slice id,
                                    uint32_t id_hash, struct row *row) {
    for (size_t at = 0; at < overlay->count; at++) {
        uint32_t entry = delta_find_id(overlay->levels[at].delta, id, id_hash);
        if (entry != DELTA_NONE) {
            return answer_with(overlay->levels[at].delta, entry, row);
        }
    }
    return OVERLAY_UNCHANGED;
}

/* The level's first entry with an id above `after_id`, or DELTA_NONE. */
static uint32_t next_entry_by_id(struct overlay_level *level, struct slice after_id) {
    enum { STEPS_BEFORE_BISECTING = 4 };
    const struct delta *delta = level->delta;
    const uint32_t *order = delta_id_order(delta);
    uint32_t low = level->id_hint;
    if (low > 0 && slice_compare(delta_id(delta, order[low - 1]), after_id) > 0) {
        low = 0;
    }
    for (uint32_t high = delta->count, steps = 0; low < high; steps++) {
        uint32_t middle = steps < STEPS_BEFORE_BISECTING ? low : low + (high - low) / 2;
        if (slice_compare(delta_id(delta, order[middle]), after_id) <= 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    level->id_hint = low;
    return low < delta->count ? order[low] : DELTA_NONE;
}

enum overlay_answer overlay_next_id(struct overlay *overlay, struct slice after_id,
                                    struct row *row) {
    enum overlay_answer answer = OVERLAY_UNCHANGED;
    for (struct overlay_level *level = overlay->levels; level < overlay->levels + overlay->count;
         level++) {
        uint32_t entry = next_entry_by_id(level, after_id);
        if (entry != DELTA_NONE && (answer == OVERLAY_UNCHANGED ||
                                    slice_compare(delta_id(level->delta, entry), row->id) < 0)) {
            answer = answer_with(level->delta, entry, row);
        }
    }
    return answer;
}

int64_t overlay_count_change(struct overlay *overlay, uint64_t low, uint64_t high) {
    int64_t change = 0;
    for (struct overlay_level *level = overlay->levels; level < overlay->levels + overlay->count;
         level++) {
        const struct delta *delta = level->delta;
        uint32_t first = level->hint = delta_seek(delta, low, (struct slice){0}, level->hint);
        if (first == delta->count || delta->z[first] > high) {
            continue;
        }
        uint32_t end = high == UINT64_MAX ? delta->count
                                          : delta_seek(delta, high + 1, (struct slice){0}, first);
        if (end > level->first_uncounted) {
            change += delta_change(
                delta, first > level->first_uncounted ? first : level->first_uncounted, end);
        }
    }
    return change;
}

int64_t overlay_total_change(const struct overlay *overlay) {
    int64_t change = 0;
    for (size_t at = 0; at < overlay->count; at++) {
        const struct overlay_level *level = &overlay->levels[at];
        change += delta_change(level->delta, level->first_uncounted, level->delta->count);
    }
    return change;
}

void overlay_find_term(const struct overlay *overlay, struct slice from, struct slice *term) {
    for (size_t at = 0; at < overlay->count; at++) {
        const struct delta *delta = overlay->levels[at].delta;
        uint32_t found = delta_seek_term(delta, from);
        if (found < delta->term_count &&
            (term->size == 0 || slice_compare(delta_term(delta, found), *term) < 0)) {
            *term = delta_term(delta, found);
        }
    }
}

uint64_t overlay_count_postings(const struct overlay *overlay, struct term_range terms) {
    uint64_t count = 0;
    for (size_t at = 0; at < overlay->count; at++) {
        count += delta_find_terms(overlay->levels[at].delta, terms, &(uint32_t){0}, &(uint32_t){0});
    }
    return count;
}
