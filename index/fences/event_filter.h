/* A reader's choice among events. */
#pragma once

#include "index/fences/event.h"
#include "index/plan/id_set.h"

enum { EVENT_FILTER_BLOOM_WORDS = 32 };

/* A zeroed struct lets all pass, and so does each empty member. Fill it, and then finish it. */
struct event_filter {
    unsigned types; /* bit i: type i */
    struct id_set fences;
    struct id_set zones;
    struct id_set ids;
    uint64_t bloom[EVENT_FILTER_BLOOM_WORDS]; /* a Bloom filter of all three sets */
};

void event_filter_finish(struct event_filter *filter);
void event_filter_free(struct event_filter *filter);

static inline bool event_filter_admits(const struct id_set *set, struct slice name) {
    return set->count == 0 || id_set_contains(set, name);
}

bool event_filter_matches(const struct event_filter *filter, const struct event *event);

/* A name's bits in a Bloom filter. They lie in one word, so a test is one load. */
struct bloom_key {
    size_t word;
    uint64_t bits;
};

/* To try one event on many filters, hash it once and ask event_filter_may_match first. */
struct event_keys {
    struct bloom_key fence;
    struct bloom_key zone;
    struct bloom_key id;
};

struct event_keys event_keys_of(const struct event *event);

static inline bool event_filter_may_admit(const struct event_filter *filter,
                                          const struct id_set *set, struct bloom_key key) {
    return (filter->bloom[key.word] & key.bits) == key.bits || set->count == 0;
}

static inline bool event_filter_may_match(const struct event_filter *filter,
                                          const struct event_keys *keys) {
    return event_filter_may_admit(filter, &filter->ids, keys->id) &&
           event_filter_may_admit(filter, &filter->zones, keys->zone) &&
           event_filter_may_admit(filter, &filter->fences, keys->fence);
}
