/* What one request of a webhook says. The same events always give the same message. */
#pragma once

#include "store/fences/webhook.h"

/* A zeroed struct is ready. */
struct webhook_message {
    uint64_t after;    /* no event of the fence lies between its start and this seq */
    uint64_t last_seq; /* of its last event; 0 if it has none */
    int64_t last_written_ms;
    bool is_caught_up; /* it has none, and no more are stored */
    struct buffer id;
    struct buffer body;
};

void webhook_message_free(struct webhook_message *message);

/* Takes the fence's next events after the seq, as far as webhook->delivery.batch_end if that lies
 * beyond. It gives up early if there are very many of other fences. `id` is COLLECTION/FENCE. */
void webhook_message_compose(struct webhook_message *message, struct snapshot *snapshot,
                             struct slice id, const struct webhook *webhook, uint64_t after);
