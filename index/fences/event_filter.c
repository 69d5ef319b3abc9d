#include "index/fences/event_filter.h"

#include "base/hash.h"

static struct bloom_key key_of(struct slice name) {
    uint64_t hash = hash_number(HASH_START, hash_bytes(HASH_START, name));
    return (struct bloom_key){(hash >> 32) % EVENT_FILTER_BLOOM_WORDS,
                              UINT64_C(1) << (hash & 63) | UINT64_C(1) << (hash >> 6 & 63) |
                                  UINT64_C(1) << (hash >> 12 & 63)};
}

static void finish_set(struct event_filter *filter, struct id_set *set) {
    id_set_sort(set);
    for (size_t at = 0; at < set->count; at++) {
        struct bloom_key key = key_of(set->ids[at]);
        filter->bloom[key.word] |= key.bits;
    }
}

void event_filter_finish(struct event_filter *filter) {
    finish_set(filter, &filter->fences);
    finish_set(filter, &filter->zones);
    finish_set(filter, &filter->ids);
}

void event_filter_free(struct event_filter *filter) {
    id_set_free(&filter->fences);
    id_set_free(&filter->zones);
    id_set_free(&filter->ids);
}

bool event_filter_matches(const struct event_filter *filter, const struct event *event) {
    return (filter->types == 0 || filter->types >> event->transition.type & 1) &&
           event_filter_admits(&filter->ids, event->id) &&
           event_filter_admits(&filter->zones, event->transition.zone) &&
           event_filter_admits(&filter->fences, event->transition.fence);
}

struct event_keys event_keys_of(const struct event *event) {
    return (struct event_keys){key_of(event->transition.fence), key_of(event->transition.zone),
                               key_of(event->id)};
}
