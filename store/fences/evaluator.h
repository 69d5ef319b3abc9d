/* Works out a point's memberships from where it is, and the events that lead there from those that
 * it had. These are the only rules of fences: a write, a rescan and a check all ask here.
 *
 * Evaluating a point for which nothing has changed gives nothing, however much time has passed. So
 * a rescan may look at more points than it needs to, and nodes that look at different ones still
 * report the same. */
#pragma once

#include "index/fences/membership.h"
#include "store/fences/zone_search.h"

/* All exits of a write come before its entries, so a large one goes over its points twice. Both
 * phases at once give the same as one after the other. */
enum phase { PHASE_LEAVE = 1, PHASE_ENTER = 2, PHASE_BOTH = PHASE_LEAVE | PHASE_ENTER };

struct evaluation {
    const struct watch *watch; /* NULL if no fence is left */
    struct slice indexed_fields;
    enum phase phases;
    struct cause cause;       /* REASON_MOVED for any write of the point: it is made exact here */
    const struct row *point;  /* NULL if it is gone */
    struct slice memberships; /* its record so far */
    /* For a write of the point; else NULL. It is asked only when an event needs it. */
    bool (*find_former)(void *context, struct row *row);
    void *context;
};

/* A zeroed struct is ready, once zone_search_begin has been called on `zones`. */
struct evaluator {
    /* The result. */
    struct buffer memberships;  /* by fence, then zone */
    int64_t due_ms;             /* of the first timer; 0 for none */
    struct transitions overdue; /* that were due before this change, which must not undo them */
    struct transitions leaving;
    struct transitions entering;

    struct zone_search zones;
    const struct evaluation *input;
    struct decoder old; /* the memberships after `next` */
    bool has_next;
    struct membership next;
    enum { FORMER_UNKNOWN, FORMER_NONE, FORMER_FOUND } former_state;
    struct row former;
};

void evaluator_free(struct evaluator *evaluator);

/* Both fail the snapshot if the record is damaged. The second only fires the timers that are due,
 * into `overdue`. */
void evaluator_run(struct evaluator *evaluator, const struct evaluation *evaluation);
void evaluator_catch_up(struct evaluator *evaluator, const struct evaluation *evaluation);

/* The point before the write, or else as it is. One of the two must exist. */
const struct row *evaluator_former_point(struct evaluator *evaluator);
