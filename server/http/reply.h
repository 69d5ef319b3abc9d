/* An HTTP reply: what a handler fills in, and its framing. */
#pragma once

#include "server/http/request.h"

struct reply {
    unsigned status;
    const char *media_type;
    struct buffer headers; /* further lines, each ending in CRLF */
    struct buffer body;
    struct spool file; /* if it has a file, that is sent in place of `body` */
    bool has_more;     /* `body` is one piece of a stream, and not the last */
    bool is_broken;    /* a stream failed midway: only closing the connection can say so */

    bool reports_write; /* so no error may take its place */

    /* For sending. */
    bool has_begun;
    bool is_chunked;
    struct buffer framing; /* what goes before the body */
    uint64_t sent_bytes;   /* of this piece */
};

void reply_free(struct reply *reply);

/* Makes it ready for the next request. */
void reply_reset(struct reply *reply);

/* `value` must not hold control characters. */
void reply_add_header(struct reply *reply, const char *name, struct slice value);

/* Frames the body, or the next piece of it. It may clear request->keeps_alive. `date` is the
 * value of the Date header. */
void reply_frame(struct reply *reply, struct request *request, struct slice date);

/* Of the framed reply, or piece. */
static inline uint64_t reply_size(const struct reply *reply) {
    return reply->framing.size + reply->body.size + reply->file.file_size;
}

/* What is still to be sent from memory. The file follows it. */
void reply_unsent_parts(const struct reply *reply, struct slice *framing, struct slice *body);
