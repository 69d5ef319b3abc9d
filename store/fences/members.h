/* Who is inside what, as a snapshot has it: the memberships in all of a collection's fences, in the
 * order of their points' ids, and then by fence and zone. */
#pragma once

#include "index/fences/membership.h"
#include "index/plan/id_set.h"
#include "store/fences/internal.h"

struct member_reader {
    struct slice id; /* these two are the current one */
    struct membership membership;

    struct snapshot *snapshot;
    const struct collection *points;
    const struct id_set *ids;
    size_t next_id;
    struct internal_scan scan;
    struct decoder record;
};

/* It starts at the point `from_id`, and reads only those in `ids` unless that is empty. It takes
 * the snapshot's source, and borrows all that it is given. */
void member_reader_open(struct member_reader *reader, struct snapshot *snapshot,
                        const struct collection *points, const struct id_set *ids,
                        struct slice from_id);
bool member_reader_next(struct member_reader *reader);

/* The current one's point. False if the snapshot has failed. */
bool member_reader_point(const struct member_reader *reader, struct row *point);
