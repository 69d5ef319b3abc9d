/* A fence's webhook: where it goes, and how far it has come. Senders change that by writes, so it
 * survives restarts, and all nodes of a cluster agree on it. */
#pragma once

#include "base/decoder.h"
#include "store/fences/internal.h"

enum { WEBHOOK_ERROR_MAX_BYTES = 255 };

/* What a sender reports, which is also its claim to go on. */
struct delivery {
    uint64_t position;      /* every event up to this seq is done with */
    uint64_t batch_end;     /* if above that: the request under way has those up to this one */
    uint64_t sender;        /* 0 for a single node, which needs no lease */
    int64_t lease_until_ms; /* until then, other senders are refused */
    struct slice error;     /* of the last request; empty if it succeeded */
};

/* The slices are borrowed. */
struct webhook {
    struct slice url;
    struct slice key;    /* the decoded secret */
    int64_t created_ms;  /* tells its messages from those of any other */
    int64_t set_ms;      /* when the fence was last put or removed; it always rises */
    bool is_draining;    /* the fence is gone, but its last events are still owed */
    uint64_t lost_count; /* events that retention took first */
    int64_t failing_since_ms;
    struct delivery delivery;
};

/* Each decoder is false if the bytes are malformed. */
void delivery_encode(struct buffer *out, const struct delivery *delivery);
bool delivery_decode(struct decoder *decoder, struct delivery *delivery);
void webhook_encode(struct buffer *out, const struct webhook *webhook);
bool webhook_decode(struct slice record, struct webhook *webhook);

/* `id` is COLLECTION/FENCE. */
bool webhook_find(struct snapshot *snapshot, struct slice id, struct webhook *webhook);
