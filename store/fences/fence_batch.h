/* The payloads of the batches that are about fences. They travel in a cluster's log, and their
 * parts are as in the stored rows, which docs/format.md specifies. */
#pragma once

#include "store/fences/fences.h"
#include "store/fences/webhook.h"

/* BATCH_FENCE: the name, the record (none for a removal), the URL and the key. */
struct fence_change {
    bool is_removal; /* of the fence, only the name counts then */
    struct fence fence;
    struct slice url; /* of its webhook; empty for none */
    struct slice key; /* empty to keep the one that it has */
};

/* BATCH_DELIVERY: the fence's name, drained_set_ms, and the delivery. */
struct delivery_report {
    struct slice fence;
    int64_t drained_set_ms; /* removes a webhook that is draining, if this is its set_ms */
    struct delivery delivery;
};

void batch_set_fence(struct batch *batch, const struct fence_change *change);
void batch_set_delivery(struct batch *batch, const struct delivery_report *report);
/* BATCH_TRIM_EVENTS: the two numbers. */
void batch_set_retention(struct batch *batch, struct retention retention);

/* Each borrows from the payload, and is false if that is malformed. So is one with more than this
 * version knows: a node that passed over that would give other events than its peers. */
bool fence_change_decode(struct slice payload, struct fence_change *change);
bool delivery_report_decode(struct slice payload, struct delivery_report *report);
bool retention_decode(struct slice payload, struct retention *retention);
