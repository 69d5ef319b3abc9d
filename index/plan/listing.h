/* Pages of points in the two orders that need no centre. */
#pragma once

#include "index/plan/scan.h"
#include "index/plan/top_k.h"

void listing_by_index(struct scan *scan, struct top_k *top_k);

/* The scan must be on the points. `postings` hold every match, or are NULL; in the whole collection
 * there are about `posting_count` of them. */
void listing_by_id(struct scan *scan, struct top_k *top_k, struct cursor *postings,
                   uint64_t posting_count);
