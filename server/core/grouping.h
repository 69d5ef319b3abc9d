/* Counts matches by the values of a field, exactly, in bounded memory however many values there
 * are.
 */
#pragma once

#include "base/sorter.h"
#include "index/plan/query.h"

/* With the sorter's, about 30 MB. */
enum { GROUPING_HELD_VALUES = 1 << 16 };

/* Set the first four members, and zero the rest. The values borrow from the planner's source. */
struct grouping {
    struct slice field;
    size_t wanted;
    size_t most_held; /* values in memory; more go through a temporary file */
    const char *temp_directory;
    struct disk_share *disk_share; /* as in struct spool */

    /* The answer, after grouping_finish. */
    uint64_t match_count;
    uint64_t group_count;
    struct group *largest; /* by falling count, then by value */
    size_t largest_count;

    size_t largest_capacity;
    struct value_reader reader;
    uint64_t hash_seed;
    struct tally *tallies;
    size_t tally_count;
    size_t tally_capacity;
    uint32_t *slots; /* a hash table of the tallies' places, plus 1 */
    size_t slot_count;
    bool has_value; /* the match in hand */
    bool has_spilled;
    struct sorter spilled;
};

/* For planner_visit. A point counts once under each of its values, or else under the missing one.
 */
struct match_visitor grouping_visitor(struct grouping *grouping);

/* Fails if the temporary file did, or if the meter says no, which leaves `error` alone. */
bool grouping_finish(struct grouping *grouping, const struct work_meter *meter,
                     struct error *error);

void grouping_free(struct grouping *grouping);
