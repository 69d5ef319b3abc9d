/* The URL under which the client reaches this daemon, for replies that need absolute links. */
#pragma once

#include "server/http/request.h"

enum { PUBLIC_URL_PART_MAX_BYTES = 512 };

/* Appends the scheme, the host and any path that a proxy puts before ours, without a last slash.
 * They come from Host and from X-Forwarded-Proto, -Host and -Prefix, and have no byte that JSON or
 * a header would escape. */
bool public_url_append(struct buffer *out, const struct request *request, struct error *error);
