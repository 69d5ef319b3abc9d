/* What fences report. */
#pragma once

#include "base/buffer.h"
#include "base/decoder.h"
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
