#include "server/run/feed.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/memory.h"
#include "server/common/thread.h"
#include "store/fences/event_log.h"
#include "store/fences/fences.h"

enum {
    BUCKET_COUNT = 64, /* each is a bit of a mask */
    /* A woken reader costs a send. A pause for each bounds their share of the processor, and events
     * then go out several at a time; a lone reader does not notice it. */
    PAUSE_US_PER_WAKE = 100,
    PAUSE_MOST_US = 250 * 1000,
    IDLE_US = 60 * 1000 * 1000,
};

/* Those who wait for one collection. */
struct topic {
    struct topic *next;
    struct buffer name;
    struct subscription **waiting;
    size_t count;
    size_t capacity;
};

struct feed {
    struct store *store;
    pthread_t thread;
    atomic_uint_fast64_t used_buckets;

    pthread_mutex_t lock; /* for the next five */
    pthread_cond_t has_news;
    struct subscription *arrivals;
    uint64_t changed_buckets;
    bool has_cancelled;
    bool is_stopping;

    /* The thread's own. */
    struct snapshot *snapshot;
    struct topic *buckets[BUCKET_COUNT];
    int64_t first_deadline_us; /* none is before it */
    size_t wake_count;
};

static unsigned bucket_of(struct slice collection) {
    return hash_bytes(HASH_START, collection) % BUCKET_COUNT;
}

static void note_events(void *context, struct slice collection) {
    struct feed *feed = context;
    uint64_t bit = UINT64_C(1) << bucket_of(collection);
    if (atomic_load(&feed->used_buckets) & bit) {
        pthread_mutex_lock(&feed->lock);
        feed->changed_buckets |= bit;
        pthread_mutex_unlock(&feed->lock);
        pthread_cond_signal(&feed->has_news);
    }
}

/* Returns its bucket's bit. That is in use before the events are next read, so none is missed. */
static uint64_t add(struct feed *feed, struct subscription *subscription) {
    unsigned bucket = bucket_of(subscription->collection);
    struct topic **link = &feed->buckets[bucket];
    while (*link && !slice_equal(buffer_slice(&(*link)->name), subscription->collection)) {
        link = &(*link)->next;
    }
    if (!*link) {
        *link = memory_new(1, sizeof **link);
        buffer_set(&(*link)->name, subscription->collection);
        atomic_fetch_or(&feed->used_buckets, UINT64_C(1) << bucket);
    }
    struct topic *topic = *link;
    topic->waiting = memory_grow(topic->waiting, &topic->capacity, topic->count + 1,
                                 sizeof(struct subscription *));
    topic->waiting[topic->count++] = subscription;
    int64_t due_us = atomic_load(subscription->is_cancelled) ? 0 : subscription->deadline_us;
    feed->first_deadline_us = due_us < feed->first_deadline_us ? due_us : feed->first_deadline_us;
    return UINT64_C(1) << bucket;
}

/* The last one takes its place, so go through a topic from the end. */
static void wake(struct feed *feed, struct topic *topic, size_t at) {
    struct subscription *subscription = topic->waiting[at];
    topic->waiting[at] = topic->waiting[--topic->count];
    feed->wake_count++;
    subscription->wake(subscription->owner);
}

static void offer(struct feed *feed, struct topic *topic, const struct event *event) {
    struct event_keys keys = event_keys_of(event);
    for (size_t at = topic->count; at-- > 0;) {
        struct subscription *subscription = topic->waiting[at];
        if (subscription->after < event->seq &&
            event_filter_may_match(subscription->filter, &keys) &&
            event_filter_matches(subscription->filter, event)) {
            subscription->after = event->seq - 1;
            wake(feed, topic, at);
        }
    }
}

/* Wakes those whose places are gone, and returns the earliest of the others. */
static uint64_t find_start(struct feed *feed, struct topic *topic) {
    struct event_head head = event_head_read(feed->snapshot, buffer_slice(&topic->name));
    uint64_t start = head.last_seq;
    for (size_t at = topic->count; at-- > 0;) {
        uint64_t after = topic->waiting[at]->after;
        if (after + 1 < head.first_seq) {
            wake(feed, topic, at);
        } else if (after < start) {
            start = after;
        }
    }
    return start;
}

/* If the store fails, all are woken, to meet that themselves. */
static void offer_new_events(struct feed *feed, struct topic *topic) {
    struct event_reader reader;
    struct error ignored;
    snapshot_begin(feed->snapshot);
    event_reader_open(&reader, feed->snapshot, buffer_slice(&topic->name), find_start(feed, topic));
    for (const struct event *event; topic->count > 0 && (event = event_reader_next(&reader));) {
        offer(feed, topic, event);
    }
    bool is_read = snapshot_end(feed->snapshot, &ignored);
    for (size_t at = topic->count; at-- > 0;) {
        if (!is_read) {
            wake(feed, topic, at);
        } else if (topic->waiting[at]->after < reader.after) {
            topic->waiting[at]->after = reader.after;
        }
    }
}

static void wake_those_due(struct feed *feed, struct topic *topic) {
    int64_t now_us = clock_steady_us();
    for (size_t at = topic->count; at-- > 0;) {
        const struct subscription *subscription = topic->waiting[at];
        if (subscription->deadline_us <= now_us || atomic_load(subscription->is_cancelled)) {
            wake(feed, topic, at);
        } else if (subscription->deadline_us < feed->first_deadline_us) {
            feed->first_deadline_us = subscription->deadline_us;
        }
    }
}

/* Visits each topic in the buckets, and frees those that are then empty. */
static void visit(struct feed *feed, uint64_t buckets,
                  void (*visit_topic)(struct feed *feed, struct topic *topic)) {
    for (; buckets != 0; buckets &= buckets - 1) {
        int bucket = __builtin_ctzll(buckets);
        for (struct topic **link = &feed->buckets[bucket], *topic; (topic = *link);) {
            visit_topic(feed, topic);
            if (topic->count > 0) {
                link = &topic->next;
                continue;
            }
            *link = topic->next;
            buffer_free(&topic->name);
            free((void *)topic->waiting);
            free(topic);
        }
        if (!feed->buckets[bucket]) {
            atomic_fetch_and(&feed->used_buckets, ~(UINT64_C(1) << bucket));
        }
    }
}

/* Waits for anything to do. *buckets are then those that may have events for somebody. False when
 * the feed is stopping. */
static bool take_news(struct feed *feed, uint64_t *buckets) {
    pthread_mutex_lock(&feed->lock);
    if (!feed->arrivals && !feed->changed_buckets && !feed->has_cancelled && !feed->is_stopping) {
        thread_wait_until(&feed->has_news, &feed->lock, feed->first_deadline_us);
    }
    struct subscription *arrival = feed->arrivals;
    bool is_stopping = feed->is_stopping;
    *buckets = feed->changed_buckets;
    feed->first_deadline_us = feed->has_cancelled ? 0 : feed->first_deadline_us;
    feed->arrivals = NULL;
    feed->changed_buckets = 0;
    feed->has_cancelled = false;
    pthread_mutex_unlock(&feed->lock);
    for (; arrival; arrival = arrival->next) {
        *buckets |= add(feed, arrival);
    }
    return !is_stopping;
}

static void *keep_feeding(void *context) {
    struct feed *feed = context;
    for (uint64_t buckets; take_news(feed, &buckets);) {
        feed->wake_count = 0;
        visit(feed, buckets, offer_new_events);
        if (feed->first_deadline_us <= clock_steady_us()) {
            feed->first_deadline_us = clock_steady_us() + IDLE_US;
            visit(feed, UINT64_MAX, wake_those_due);
        }
        size_t pause_us = feed->wake_count * PAUSE_US_PER_WAKE;
        if (pause_us > 0) {
            usleep(pause_us < PAUSE_MOST_US ? (useconds_t)pause_us : PAUSE_MOST_US);
        }
    }
    return NULL;
}

struct feed *feed_start(struct store *store) {
    struct feed *feed = memory_new(1, sizeof *feed);
    feed->store = store;
    feed->snapshot = snapshot_new(store);
    pthread_mutex_init(&feed->lock, NULL);
    pthread_cond_init(&feed->has_news, NULL);
    store_set_event_listener(store, (struct event_listener){note_events, feed});
    feed->thread = thread_start("zgeo-feed", keep_feeding, feed);
    return feed;
}

static void tell(struct feed *feed, bool *news) {
    pthread_mutex_lock(&feed->lock);
    *news = true;
    pthread_cond_signal(&feed->has_news);
    pthread_mutex_unlock(&feed->lock);
}

void feed_stop(struct feed *feed) {
    store_set_event_listener(feed->store, (struct event_listener){0});
    tell(feed, &feed->is_stopping);
    pthread_join(feed->thread, NULL);
    snapshot_free(feed->snapshot);
    free(feed);
}

void feed_wait(struct feed *feed, struct subscription *subscription) {
    pthread_mutex_lock(&feed->lock);
    subscription->next = feed->arrivals;
    feed->arrivals = subscription;
    pthread_mutex_unlock(&feed->lock);
    pthread_cond_signal(&feed->has_news);
}

void feed_note_cancelled(struct feed *feed) {
    tell(feed, &feed->has_cancelled);
}
