#include "server/cluster/uploads.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"

struct upload {
    struct write_id id;
    uint64_t first_part_sequence;
    int64_t last_part_us;
    struct spool payload;
    struct upload *next;
};

/* The link to the upload, or the NULL at the end of the list. */
static struct upload **find(struct uploads *uploads, struct write_id id) {
    struct upload **link = &uploads->first;
    while (*link && !write_id_equal((*link)->id, id)) {
        link = &(*link)->next;
    }
    return link;
}

static void forget(struct upload **link) {
    struct upload *upload = *link;
    *link = upload->next;
    spool_free(&upload->payload);
    free(upload);
}

void uploads_free(struct uploads *uploads) {
    uploads_forget_idle(uploads, INT64_MAX);
}

bool uploads_add_part(struct uploads *uploads, const struct log_entry *part, uint64_t sequence,
                      struct error *error) {
    struct upload **link = find(uploads, part->id);
    if (!*link && part->offset == 0) {
        *link = memory_new(1, sizeof **link);
        **link = (struct upload){part->id, sequence, .payload = spool_in(uploads->directory)};
    }
    if (!*link || part->offset != spool_size(&(*link)->payload)) {
        return true;
    }
    (*link)->last_part_us = clock_steady_us();
    if (!spool_append(&(*link)->payload, part->bytes, error)) {
        forget(link);
        return false;
    }
    return true;
}

bool uploads_take(struct uploads *uploads, const struct log_entry *write, struct spool *payload) {
    struct upload **link = find(uploads, write->id);
    struct upload *upload = *link;
    if (!upload) {
        return false;
    }
    bool is_whole = upload->first_part_sequence == write->first_part_sequence &&
                    spool_size(&upload->payload) == write->offset;
    if (is_whole) {
        *payload = upload->payload;
        upload->payload = spool_in(NULL);
    }
    forget(link);
    return is_whole;
}

void uploads_forget_idle(struct uploads *uploads, int64_t since_us) {
    for (struct upload **link = &uploads->first; *link;) {
        if ((*link)->last_part_us < since_us) {
            forget(link);
        } else {
            link = &(*link)->next;
        }
    }
}
