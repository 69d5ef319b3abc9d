/* Percent-encoding, and the name=value pairs of a query string. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Appends the decoded text, which must be UTF-8. In a query string, + stands for a space. */
bool url_decode(struct buffer *out, struct slice encoded, bool is_query, struct error *error);

/* Appends text, encoding all but letters, digits, -._~ and the bytes of `kept`. */
void url_encode(struct buffer *out, struct slice text, const char *kept);

/* `value` is empty both for `name=` and for a bare `name`. */
typedef bool url_pair_visitor(void *context, struct slice name, struct slice value,
                              struct error *error);

/* Visits each decoded pair until one fails. The slices may borrow from `scratch`. */
bool url_each_pair(struct slice query, struct buffer *scratch, url_pair_visitor *visit,
                   void *context, struct error *error);
