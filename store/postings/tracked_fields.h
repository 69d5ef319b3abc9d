/* `kind!=bar` holds for a point without a kind, which no term of its own could find. So for a field
 * that most points have, those that lack it are posted under its TERM_LACK. Where a field is rare,
 * most points pass anyway, and it is not tracked. */
#pragma once

#include "index/text/fields.h"
#include "store/postings/upkeep.h"

enum { MOST_TRACKED_FIELDS = 64 };

/* A zeroed struct has none. */
struct tracked_fields {
    size_t count;
    struct term_text lack_terms[MOST_TRACKED_FIELDS];
    struct fields_walk walk;
};

void tracked_fields_load(struct tracked_fields *fields, struct txn *txn, uint32_t number);
void tracked_fields_free(struct tracked_fields *fields);

/* Bit i says that a point with these properties is posted under lack_terms[i]. */
uint64_t tracked_fields_lacking(struct tracked_fields *fields, struct slice properties);

/* Starts to track the fields that have become usual, and stops for those that have become rare. The
 * terms' lists must agree with the points. */
void tracked_fields_renew(struct upkeep *upkeep, struct slice indexed_fields);
