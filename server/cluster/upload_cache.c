#include "server/cluster/upload_cache.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"

struct partial_upload {
    struct write_id id;
    uint64_t first_part_sequence;
    int64_t last_part_us;
    struct spool payload;
    struct partial_upload *next;
};

/* The link to the upload, or the NULL at the end of the list. */
static struct partial_upload **find(struct upload_cache *cache, struct write_id id) {
    struct partial_upload **link = &cache->first;
    while (*link && !write_id_equal((*link)->id, id)) {
        link = &(*link)->next;
    }
    return link;
}

static void evict(struct partial_upload **link) {
    struct partial_upload *upload = *link;
    *link = upload->next;
    spool_free(&upload->payload);
    free(upload);
}

static void make_room(struct upload_cache *cache) {
    struct partial_upload **longest_idle = &cache->first;
    size_t count = 0;
    for (struct partial_upload **link = &cache->first; *link; link = &(*link)->next) {
        if ((*link)->last_part_us < (*longest_idle)->last_part_us) {
            longest_idle = link;
        }
        count++;
    }
    if (count >= UPLOAD_CACHE_MOST_UPLOADS) {
        evict(longest_idle);
    }
}

void upload_cache_free(struct upload_cache *cache) {
    upload_cache_evict_idle(cache, INT64_MAX);
}

bool upload_cache_add_part(struct upload_cache *cache, const struct log_entry *part,
                           uint64_t sequence, struct error *error) {
    struct partial_upload **link = find(cache, part->id);
    if (!*link && part->offset == 0) {
        make_room(cache);
        link = find(cache, part->id);
        *link = memory_new(1, sizeof **link);
        **link = (struct partial_upload){part->id, sequence, .payload = spool_in(cache->directory)};
    }
    if (!*link || part->offset != spool_size(&(*link)->payload)) {
        return true;
    }
    (*link)->last_part_us = clock_steady_us();
    if (!spool_append(&(*link)->payload, part->bytes, error)) {
        evict(link);
        return false;
    }
    return true;
}

bool upload_cache_take(struct upload_cache *cache, const struct log_entry *write,
                       struct spool *payload) {
    struct partial_upload **link = find(cache, write->id);
    struct partial_upload *upload = *link;
    if (!upload) {
        return false;
    }
    bool is_whole = upload->first_part_sequence == write->first_part_sequence &&
                    spool_size(&upload->payload) == write->offset;
    if (is_whole) {
        *payload = upload->payload;
        upload->payload = spool_in(NULL);
    }
    evict(link);
    return is_whole;
}

void upload_cache_evict_idle(struct upload_cache *cache, int64_t since_us) {
    for (struct partial_upload **link = &cache->first; *link;) {
        if ((*link)->last_part_us < since_us) {
            evict(link);
        } else {
            link = &(*link)->next;
        }
    }
}
