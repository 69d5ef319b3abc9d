/* Deleting by query. The query travels as a BATCH_DELETE_MATCHING, and becomes a list of ids only
 * at its place in the order of writes. Ids chosen when the request came would miss a point that was
 * written meanwhile, and take one that has since moved away.
 *
 * The payload is the size of the URL's query string (4 bytes, big-endian), that string, and the
 * request's body. With `shape`, the size has its top bit set, and is followed by the size (4 bytes)
 * and the bytes of that shape as it was when the request came: its collection may be written at any
 * time. Every node reads them as SEARCH_DELETE, so a change to what such a search selects
 * needs a new version of log entries. */
#pragma once

#include "proto/request/search.h"
#include "store/write/apply.h"

/* Sets the kind and the payload. `search` has been read from `input`, and bound. A plain list of
 * ids needs no query, and becomes a BATCH_DELETE_MANY at once. */
bool delete_query_fill_batch(struct batch *batch, const struct search *search,
                             const struct search_input *input, struct error *error);

/* store_apply, with all its promises, for writes of which some may be BATCH_DELETE_MATCHING. No
 * other thread may write to the collection of such a write meanwhile. */
void delete_query_apply_among(struct store *store, struct write *const *writes, size_t count);

/* store_preview for a batch that delete_query_fill_batch has made. */
void delete_query_preview(struct store *store, struct write *write,
                          const atomic_bool *is_cancelled);
