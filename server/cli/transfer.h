/* One HTTP request with a large body, through libcurl. */
#pragma once

#include "base/spool.h"
#include "server/cli/endpoint.h"
#include "server/cli/terminal.h"

/* Set the first four members, and zero the rest. */
struct transfer {
    struct endpoint *endpoint;
    const char *target; /* the path and the query */
    const struct spool *body;
    struct progress_bar *bar;

    long status;
    struct buffer reply; /* for the caller to free */
};

/* PUTs JSON, and follows no redirect. Fails if no reply comes; the message then says whether the
 * daemon may have got the whole body. */
bool transfer_run(struct transfer *transfer, struct error *error);
