/* The payloads whose parts are arriving. This is only a cache: what it lacks when the write comes
 * is read from the log again, so it may evict any upload but the one being read again. */
#pragma once

#include "server/cluster/entry.h"

/* Each holds a descriptor, and memory for a spool. Beyond this, the longest idle is evicted. */
enum { UPLOAD_CACHE_MOST_UPLOADS = 128 };

struct partial_upload;

struct upload_cache {
    const char *directory;
    struct partial_upload *first;
};

void upload_cache_free(struct upload_cache *cache);

/* Ignores a part that is not the next of its payload. Fails only if the disk does. */
bool upload_cache_add_part(struct upload_cache *cache, const struct log_entry *part,
                           uint64_t sequence, struct error *error);

/* Evicts the write's parts. If they are just those that it names, *payload gets them. */
bool upload_cache_take(struct upload_cache *cache, const struct log_entry *write,
                       struct spool *payload);

/* Evicts those without a part since then, by the steady clock: their publisher gave up or died. */
void upload_cache_evict_idle(struct upload_cache *cache, int64_t since_us);
