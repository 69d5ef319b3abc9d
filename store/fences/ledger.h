/* Stages what evaluations find: the members of one collection, and its events. The two always
 * change in the same commit, which is why replaying the events gives the members. */
#pragma once

#include "store/fences/evaluator.h"
#include "store/write/edit.h"

/* Only one may be open at a time, since it works in the store's struct fence_state. */
struct ledger {
    struct edit members;
    struct slice collection;
    struct evaluation evaluation; /* its owner sets the phases and the point */
};

/* `points` is the watched collection, and must outlast the ledger. */
void ledger_open(struct ledger *ledger, const struct edit *points, struct cause cause);

/* The first evaluates the point, and the second fires its timers. The id may borrow from the
 * changes. */
void ledger_evaluate(struct ledger *ledger, struct slice id, uint32_t id_hash);
void ledger_catch_up(struct ledger *ledger, struct slice id);

/* Of the whole commit so far, were the ledger closed now. */
size_t ledger_memory_bytes(const struct ledger *ledger);

/* Puts the events in the order in which a rescan would find them: those of PHASE_LEAVE by the Z
 * and id that their points had, and then the others by those that they have. */
void ledger_sort(struct ledger *ledger);

/* Numbers the events and stages them. A ledger that is not closed can be rolled back. */
void ledger_close(struct ledger *ledger);
