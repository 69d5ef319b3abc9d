/* Pages of points in the two orders that need no centre. */
#pragma once

#include "index/plan/scan.h"
#include "index/plan/top_k.h"

void listing_by_index(struct scan *scan, struct top_k *top_k);

/* Reads the points themselves, never postings. */
void listing_by_id(struct scan *scan, struct top_k *top_k);
