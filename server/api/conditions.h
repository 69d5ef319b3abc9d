/* ETags, and the headers If-Match and If-None-Match.
 *
 * A tag is a point's row_etag in 16 hex digits. A format other than JSON adds its name, as in
 * "…-csv", so that a cache never takes one format for another. A write looks only at the digits: it
 * asks about the point, whatever format it was read in, and whether or not a proxy that compresses
 * has put W/ before the tag or -gzip after it. */
#pragma once

#include "server/api/exchange.h"

void conditions_add_etag(struct reply *reply, uint64_t etag, enum format format);

bool conditions_are_given(const struct request *request);

/* Mixes the headers into a request's hash. Without them it stays as it is. */
uint64_t conditions_hash(uint64_t hash, const struct request *request);

/* For a write, which the store then checks. It refuses a header that it cannot read. */
bool conditions_read(const struct request *request, struct batch_options *options,
                     struct error *error);

/* For a read of the point with this tag. Fails on If-Match; If-None-Match sets *is_unchanged. */
bool conditions_check_read(const struct request *request, uint64_t etag, enum format format,
                           bool *is_unchanged, struct error *error);
