/* Gzip for large replies and for streams, if the client asks for it. */
#pragma once

#include "server/api/exchange.h"

enum {
    /* A shorter body fits the first packets that TCP sends, so it would gain no round trip. */
    COMPRESSED_LEAST_BYTES = 8 * 1024,
    /* About half a millisecond. */
    COMPRESSED_ON_EVENT_LOOP_MOST_BYTES = 32 * 1024,
};

/* Chooses the coding of a complete reply, or of a stream by its first piece, and adds what that
 * means for Vary and the ETag. Further calls do nothing. */
void compression_choose(struct exchange *exchange);

/* Whether the reply, or the piece of it in hand, still needs compression_run. */
static inline bool compression_is_due(struct exchange *exchange) {
    const struct reply *reply = &exchange->call.reply;
    if (reply->has_more || reply->body.size >= COMPRESSED_LEAST_BYTES) {
        compression_choose(exchange);
    }
    return exchange->compression.is_gzip && !exchange->compression.is_piece_done &&
           !reply->is_broken && reply->status != 304;
}

void compression_run(struct exchange *exchange);
