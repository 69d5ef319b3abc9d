/* A file of points that was sent to the wrong URL, as `curl -T` makes easy: it adds the file's name
 * to a URL that ends in a slash. */
#pragma once

#include "server/api/exchange.h"

/* Adds the right URL to the message, if the failed request looks like such an upload. */
void misplaced_upload_explain(const struct exchange *exchange, struct error *error);
