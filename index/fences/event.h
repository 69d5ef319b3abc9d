/* What fences report, and a reader's choice among that. */
#pragma once

#include "base/decoder.h"
#include "index/plan/id_set.h"
#include "index/point.h"

/* The numbers of these two are stored. */
enum event_type { EVENT_ENTER, EVENT_EXIT, EVENT_DWELL, EVENT_CROSS, EVENT_TYPE_COUNT };

enum reason {
    REASON_MOVED, /* or added */
    REASON_UPDATED,
    REASON_DELETED,
    REASON_EXPIRED,
    REASON_ZONE_CHANGED,
    REASON_FENCE_CHANGED,
    REASON_ELAPSED, /* of every dwell */
    REASON_COUNT,
};

extern const char *const EVENT_TYPE_NAMES[EVENT_TYPE_COUNT];
extern const char *const REASON_NAMES[REASON_COUNT];

/* The part of an event that is not about the point. The slices are borrowed. */
struct transition {
    enum event_type type;
    enum reason reason;
    int64_t time_ms;
    struct slice fence;
    struct slice zone;
};

struct event {
    uint64_t seq;
    struct transition transition;
    struct slice id;
    struct point point;
    struct slice properties;
};

void transition_encode(struct buffer *out, const struct transition *transition);
/* Takes the next one. False if it is malformed. */
bool transition_decode(struct decoder *decoder, struct transition *transition);

/* A zeroed struct lets all pass, and so does each empty member. The sets must be sorted. */
struct event_filter {
    struct id_set fences;
    struct id_set zones;
    struct id_set ids;
    unsigned types; /* bit i: type i */
};

void event_filter_free(struct event_filter *filter);

static inline bool event_filter_admits(const struct id_set *set, struct slice name) {
    if (set->count == 1) {
        return slice_equal(set->ids[0], name);
    }
    return set->count == 0 || id_set_contains(set, name);
}

static inline bool event_filter_matches(const struct event_filter *filter,
                                        const struct event *event) {
    return (filter->types == 0 || filter->types >> event->transition.type & 1) &&
           event_filter_admits(&filter->ids, event->id) &&
           event_filter_admits(&filter->zones, event->transition.zone) &&
           event_filter_admits(&filter->fences, event->transition.fence);
}
