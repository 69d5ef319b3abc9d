/* The payloads whose parts are arriving. This is only a cache: what it lacks when the write comes
 * is read from the log again, so it may forget anything at any time. */
#pragma once

#include "server/cluster/entry.h"

struct upload;

struct uploads {
    const char *directory;
    struct upload *first;
};

void uploads_free(struct uploads *uploads);

/* Ignores a part that is not the next of its payload. Fails only if the disk does. */
bool uploads_add_part(struct uploads *uploads, const struct log_entry *part, uint64_t sequence,
                      struct error *error);

/* Forgets the write's parts. If they are just those that it names, *payload gets them. */
bool uploads_take(struct uploads *uploads, const struct log_entry *write, struct spool *payload);

/* Forgets those without a part since then, by the steady clock: their publisher gave up or died. */
void uploads_forget_idle(struct uploads *uploads, int64_t since_us);
