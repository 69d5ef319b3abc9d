/* One collection's deltas in a version, as they lie over its stored rows. One thread at a time. */
#pragma once

#include "index/work_meter.h"
#include "store/recent/version.h"

struct overlay {
    size_t count;
    const struct work_meter *meter; /* NULL for none; see overlay_may_skip */
    uint64_t gap_start;             /* no level has an entry from this Z to before the next */
    uint64_t gap_end;
    struct overlay_level {
        const struct delta *delta;
        uint32_t first_uncounted; /* LMDB's counts already include the entries before it */
        uint32_t hint;            /* where the last search ended */
        uint32_t id_hint;         /* likewise, in the order by id */
    } levels[VERSION_MAX_LAYERS]; /* newest first */
};

/* Takes the deltas of the layers from `first_layer` up. */
void overlay_open(struct overlay *overlay, const struct version *version, size_t first_layer,
                  const struct collection *collection);

/* What the deltas say of a point. */
enum overlay_answer { OVERLAY_UNCHANGED, OVERLAY_DELETED, OVERLAY_FOUND };

/* Asks the first `level_count` levels about the row's Z and id, and fills in the rest of the
 * row. */
enum overlay_answer overlay_find_key(struct overlay *overlay, size_t level_count, struct row *row);
enum overlay_answer overlay_find_id(const struct overlay *overlay, struct slice id,
                                    uint32_t id_hash, struct row *row);
/* The least id above `after_id` that any delta names. Rising calls are the fastest. */
enum overlay_answer overlay_next_id(struct overlay *overlay, struct slice after_id,
                                    struct row *row);

/* Makes the gap start at `z`. It is empty if a level may have an entry there. */
void overlay_find_gap(struct overlay *overlay, uint64_t z);

/* Whether any of the first `level_count` levels has an entry under the key. */
static inline bool overlay_hides(struct overlay *overlay, size_t level_count, struct row row) {
    if (level_count == overlay->count &&
        (row.z < overlay->gap_start || row.z >= overlay->gap_end)) {
        overlay_find_gap(overlay, row.z);
    }
    bool is_in_gap = row.z >= overlay->gap_start && row.z < overlay->gap_end;
    return !is_in_gap && overlay_find_key(overlay, level_count, &row) != OVERLAY_UNCHANGED;
}

/* For a loop that has stepped over `skipped` hidden rows in a row, which after a mass move can be a
 * million. Short stretches are the usual cost of a row, so only long ones are charged. */
static inline bool overlay_may_skip(const struct overlay *overlay, uint32_t skipped) {
    enum { STRETCH = 64 };
    return skipped % STRETCH != 0 || work_meter_spend(overlay->meter, STRETCH);
}

/* How many more points there are from Z `low` to `high` than LMDB's counts say. */
int64_t overlay_count_change(struct overlay *overlay, uint64_t low, uint64_t high);
int64_t overlay_total_change(const struct overlay *overlay);

/* Lowers *term to the least term at or above `from` in any delta. It is empty for none. */
void overlay_find_term(const struct overlay *overlay, struct slice from, struct slice *term);

/* In all deltas, hidden or not. */
uint64_t overlay_count_postings(const struct overlay *overlay, struct term_range terms);
