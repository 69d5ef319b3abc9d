/* A window over the log's last entries, for deduplication and for the fork check. The store keeps
 * the same window in the transaction of the data. So the invariant is that the class of an entry
 * depends only on the entries before it, and every node classifies it alike, whenever it started
 * and from whatever backup.
 *
 * Deduplication. A publisher that hears no ack sends its write again, so the log may hold several
 * copies, and a late copy would undo the writes in between. Each write has a key: the client's
 * Idempotency-Key, or else its node and number. Only the first entry with a key is applied. A
 * window alone would let a very late copy through, so all copies also name the position that their
 * publisher had applied before it sent the first. While that position is in the window, so is any
 * earlier copy; once it is not, the write is skipped. JetStream can drop duplicates too, but each
 * of its replicas decides that for itself, so one that differs in a single entry may go on to
 * number all later ones differently.
 *
 * The fork check. After a failover, two JetStream replicas can hold different entries under one
 * sequence, and agree again afterwards, so comparing sequences or the last entry shows nothing.
 * Each node therefore keeps a hash chain, digest(n) = hash(digest(n - 1), entry n), and each write
 * carries its publisher's digest at the position that it names. One different entry changes every
 * later digest, so the next write from the other side of a fork reveals it. */
#pragma once

#include "server/cluster/entry.h"

struct history;

struct history *history_new(void);
void history_free(struct history *history);

/* Makes it match the store, which is at `position`. It reads only if they differ. */
bool history_align(struct history *history, struct store *store,
                   const struct log_position *position, struct error *error);

/* Adds the entry after the last, and fills in position->note. `applied` is NULL if the entry
 * changes nothing. */
void history_add(struct history *history, struct log_position *position,
                 const struct log_entry *applied);

enum write_class {
    WRITE_IS_NEW,
    WRITE_IS_DUPLICATE, /* of the entry at *original_sequence */
    WRITE_IS_TOO_OLD,   /* it might duplicate one that has left the window */
    WRITE_IS_FORKED,    /* its publisher has applied other entries than this node */
};

/* For a write that is the entry after the last. */
enum write_class history_classify(const struct history *history, const struct log_entry *write,
                                  uint64_t *original_sequence);
