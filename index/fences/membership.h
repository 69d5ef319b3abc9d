/* How one point stands with one zone of one fence, and the events that a change of that gives.
 *
 *                 comes in            hold ends: enter
 *       OUTSIDE ----------> ENTERING ------------------> INSIDE
 *        ^   ^                 |                         |    ^
 *        |   +---- goes out ---+                goes out |    | comes in
 *        |                                               v    |
 *        +---------------- hold ends: exit ------------- LEAVING
 *
 * Without a hold, the two states between are passed at once. `enter` is reported only on the way
 * into the right half, and `exit` only on the way out of it, so the two alternate whatever happens.
 * Time counts only in membership_catch_up. */
#pragma once

#include "index/fences/event.h"
#include "index/fences/fence.h"

/* These numbers are stored, except the first. */
enum membership_state { MEMBER_OUTSIDE, MEMBER_ENTERING, MEMBER_INSIDE, MEMBER_LEAVING };

/* The slices are borrowed. */
struct membership {
    struct slice fence;
    struct slice zone;
    enum membership_state state;
    bool has_dwelt;
    enum reason reason; /* for the event that is being held */
    int64_t since_ms;   /* when it came in */
    int64_t changed_ms; /* when it took its state */
};

/* Whether the events so far say that it is inside. */
static inline bool membership_counts(const struct membership *membership) {
    return membership->state >= MEMBER_INSIDE;
}

void membership_encode(struct buffer *out, const struct membership *membership);
/* Takes the next one. False if it is malformed. */
bool membership_decode(struct decoder *decoder, struct membership *membership);

/* Encoded transitions of one point. A zeroed struct is empty. */
struct transitions {
    struct buffer first; /* exits and crossings */
    struct buffer rest;
    uint32_t count;
};

void transitions_add(struct transitions *transitions, const struct membership *membership,
                     enum event_type type, enum reason reason, int64_t time_ms);

static inline void transitions_clear(struct transitions *transitions) {
    transitions->first.size = transitions->rest.size = transitions->count = 0;
}

void transitions_free(struct transitions *transitions);

/* What a change is put down to, and when it is. */
struct cause {
    enum reason reason;
    int64_t time_ms;
};

/* When membership_catch_up will next have work; 0 for never. */
int64_t membership_due_ms(const struct membership *membership, const struct fence *fence);

/* Ends the hold and the dwell, as far as they are due. Each event has the time when it was. */
void membership_catch_up(struct membership *membership, const struct fence *fence, int64_t now_ms,
                         struct transitions *out);

/* The point is in the zone. */
void membership_come_in(struct membership *membership, int64_t hold_ms, struct cause cause,
                        struct transitions *out);

/* The point is beyond the margin, or fails the filter. A hold of 0 also ends one under way. */
void membership_go_out(struct membership *membership, int64_t hold_ms, struct cause cause,
                       struct transitions *out);
