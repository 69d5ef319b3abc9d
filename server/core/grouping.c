/* A hash aggregation that spills. Most fields have few values, and one table counts them all. When
 * the table is full, its tallies go to an external sort by their hash, and it starts empty. In the
 * end the parts of each value come out of the sort together, and the same table adds them up, a
 * stretch of hashes at a time. Whole groups compete for a heap of the largest.
 *
 * Keeping only the largest so far would not be exact, since a value can be rare everywhere and yet
 * the most common in all. A pass over the matches for each part of the hashes would need no file,
 * but its time grows with the square of their number. */
#include "server/core/grouping.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/heap.h"
#include "base/memory.h"

enum { FIRST_SLOTS = 64, SORT_BYTES = 24 * 1024 * 1024 };
enum { TALLY_WORK = 2, SPILL_WORK = 8, HEAP_WORK = 8 };

struct tally {
    struct group group;
    uint64_t hash;
    uint64_t last_match; /* the number of the last one that it counts */
};

static void empty_table(struct grouping *grouping) {
    grouping->tally_count = 0;
    if (grouping->slots) {
        memset(grouping->slots, 0, grouping->slot_count * sizeof *grouping->slots);
    }
}

/* The value's slot, or the empty one where it would go. */
static uint32_t *slot_of(struct grouping *grouping, const struct field_value *value,
                         uint64_t hash) {
    for (size_t at = hash;; at++) {
        uint32_t *slot = &grouping->slots[at & (grouping->slot_count - 1)];
        if (*slot == 0) {
            return slot;
        }
        const struct tally *tally = &grouping->tallies[*slot - 1];
        if (tally->hash == hash &&
            field_value_compare(&grouping->reader, &tally->group.value, value, false) == 0) {
            return slot;
        }
    }
}

static void grow_slots(struct grouping *grouping) {
    free(grouping->slots);
    grouping->slot_count = grouping->slot_count > 0 ? 4 * grouping->slot_count : FIRST_SLOTS;
    grouping->slots = memory_new(grouping->slot_count, sizeof *grouping->slots);
    for (size_t at = 0; at < grouping->tally_count; at++) {
        const struct tally *tally = &grouping->tallies[at];
        *slot_of(grouping, &tally->group.value, tally->hash) = (uint32_t)at + 1;
    }
}

static struct tally *find_or_add(struct grouping *grouping, const struct field_value *value,
                                 uint64_t hash) {
    if (2 * grouping->tally_count >= grouping->slot_count) {
        grow_slots(grouping);
    }
    uint32_t *slot = slot_of(grouping, value, hash);
    if (*slot == 0) {
        grouping->tallies = memory_grow(grouping->tallies, &grouping->tally_capacity,
                                        grouping->tally_count + 1, sizeof(struct tally));
        grouping->tallies[grouping->tally_count++] = (struct tally){{*value, 0}, hash, 0};
        *slot = (uint32_t)grouping->tally_count;
    }
    grouping->reader.work += TALLY_WORK;
    return &grouping->tallies[*slot - 1];
}

/* The records hold pointers, which stay valid for as long as the file exists. */
static void spill(struct grouping *grouping) {
    if (!grouping->has_spilled) {
        grouping->spilled = sorter_in(grouping->temp_directory, SORT_BYTES);
        grouping->spilled.spilled.share = grouping->disk_share;
        grouping->spilled.large_values.share = grouping->disk_share;
        grouping->has_spilled = true;
    }
    for (size_t at = 0; at < grouping->tally_count; at++) {
        const struct tally *tally = &grouping->tallies[at];
        char key[8];
        be64_write(key, tally->hash);
        sorter_add(&grouping->spilled, (struct slice){key, sizeof key},
                   (struct slice){(const char *)&tally->group, sizeof tally->group});
    }
    grouping->reader.work += SPILL_WORK * grouping->tally_count;
    empty_table(grouping);
}

static bool end_spill(struct grouping *grouping, struct error *error) {
    if (!grouping->has_spilled) {
        return true;
    }
    grouping->has_spilled = false;
    return sorter_end(&grouping->spilled, error);
}

static void count_value(void *context, struct field_value value) {
    struct grouping *grouping = context;
    struct slice text = field_value_canonical(&grouping->reader, &value);
    uint64_t hash = hash_number(hash_bytes(grouping->hash_seed, text), value.type);
    struct tally *tally = find_or_add(grouping, &value, hash);
    tally->group.count += tally->last_match != grouping->match_count;
    tally->last_match = grouping->match_count;
    grouping->has_value = true;
}

/* It spills only between points, or a value that an array repeats could count twice. */
static uint64_t count_match(void *context, const struct row *row) {
    struct grouping *grouping = context;
    grouping->match_count++;
    grouping->has_value = false;
    field_values_visit(&grouping->reader, row->properties, grouping->field, count_value, grouping);
    if (!grouping->has_value) {
        count_value(grouping, (struct field_value){0});
    }
    if (grouping->tally_count >= grouping->most_held) {
        spill(grouping);
    }
    return value_reader_take_work(&grouping->reader);
}

static void restart(void *context) {
    struct grouping *grouping = context;
    struct error ignored;
    end_spill(grouping, &ignored);
    empty_table(grouping);
    grouping->match_count = 0;
    /* So that stored values cannot have been chosen to collide. */
    grouping->hash_seed = hash_number(HASH_START, (uint64_t)clock_steady_us());
}

struct match_visitor grouping_visitor(struct grouping *grouping) {
    return (struct match_visitor){restart, count_match, grouping};
}

static bool comes_later(const void *a_item, const void *b_item, const void *reader) {
    const struct group *a = a_item;
    const struct group *b = b_item;
    if (a->count != b->count) {
        return a->count < b->count;
    }
    return field_value_compare((struct value_reader *)reader, &a->value, &b->value, false) > 0;
}

/* The smallest group is on top. */
static struct heap heap_of(struct grouping *grouping, size_t count) {
    return (struct heap){grouping->largest, count, sizeof(struct group), comes_later,
                         &grouping->reader};
}

static void keep_if_large(struct grouping *grouping, const struct group *group) {
    size_t count = grouping->largest_count;
    if (count < grouping->wanted) {
        grouping->largest =
            memory_grow(grouping->largest, &grouping->largest_capacity, count + 1, sizeof *group);
        heap_push(heap_of(grouping, count), group);
        grouping->largest_count++;
    } else if (comes_later(&grouping->largest[0], group, &grouping->reader)) {
        heap_sift_down(heap_of(grouping, count), 0, group);
    }
}

static bool spend(struct grouping *grouping, const struct work_meter *meter, uint64_t work) {
    return work_meter_spend(meter, work + value_reader_take_work(&grouping->reader));
}

/* The table must hold only whole groups. */
static bool drain_table(struct grouping *grouping, const struct work_meter *meter) {
    for (size_t at = 0; at < grouping->tally_count; at++) {
        keep_if_large(grouping, &grouping->tallies[at].group);
        if (!spend(grouping, meter, TALLY_WORK)) {
            return false;
        }
    }
    grouping->group_count += grouping->tally_count;
    empty_table(grouping);
    return true;
}

/* Leaves the last groups in the table. */
static bool add_up_spilled(struct grouping *grouping, const struct work_meter *meter) {
    spill(grouping);
    uint64_t last_hash = 0;
    for (struct entry entry; sorter_next(&grouping->spilled, &entry);) {
        uint64_t hash = be64_read(entry.key.data);
        bool is_full = hash != last_hash && grouping->tally_count >= grouping->most_held;
        if ((is_full && !drain_table(grouping, meter)) || !spend(grouping, meter, SPILL_WORK)) {
            return false;
        }
        struct group part;
        memcpy(&part, entry.value.data, sizeof part);
        find_or_add(grouping, &part.value, hash)->group.count += part.count;
        last_hash = hash;
    }
    return true;
}

bool grouping_finish(struct grouping *grouping, const struct work_meter *meter,
                     struct error *error) {
    if (grouping->has_spilled && !add_up_spilled(grouping, meter)) {
        return false;
    }
    if (!end_spill(grouping, error)) {
        error_prefix(error, "by has too many values to count in memory: ");
        return false;
    }
    if (!drain_table(grouping, meter)) {
        return false;
    }
    for (size_t count = grouping->largest_count; count > 1; count--) {
        struct group smallest = grouping->largest[0];
        heap_pop(heap_of(grouping, count));
        grouping->largest[count - 1] = smallest;
        if (!spend(grouping, meter, HEAP_WORK)) {
            return false;
        }
    }
    return true;
}

void grouping_free(struct grouping *grouping) {
    struct error ignored;
    end_spill(grouping, &ignored);
    value_reader_free(&grouping->reader);
    free(grouping->largest);
    free(grouping->tallies);
    free(grouping->slots);
}
