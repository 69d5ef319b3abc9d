/* Undoes what a client has wrapped around a body, on any route: gzip, multipart and a charset. The
 * handler then sees a plain body, as if it had been sent so. */
#pragma once

#include "server/api/exchange.h"

/* Refuses, from the head alone, a Content-Encoding that cannot be undone. */
bool body_check_coding(const struct request *request, struct error *error);

/* Whether body_decode has to run before the route's handler. Cheap for a plain body. */
bool body_needs_decoding(const struct exchange *exchange);

/* Decodes in a pool, and then has `start` called on the event loop, with exchange->resume as it is
 * now. The result is no larger than the route allows a plain body to be. */
enum step body_decode(struct exchange *exchange, handler *start);

/* Whether an upload that is still in memory is compressed, and so may take long to read. */
static inline bool body_is_gzip_file(const struct exchange *exchange) {
    return slice_starts_with(buffer_slice(&exchange->call.request.body.tail), SLICE("\x1f\x8b"));
}

/* The charset that the client declared, or an empty slice. An upload is not converted here: its
 * reader weighs this against the `encoding` option, after any gzip inside. */
struct slice body_charset(const struct exchange *exchange);
