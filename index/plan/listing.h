/* Pages of points in the two orders that need no centre. */
#pragma once

#include "index/plan/ranking.h"
#include "index/plan/scan.h"

void listing_by_index(struct scan *scan, struct ranking *ranking);

/* Reads the points themselves, whatever the scan's cursor. */
void listing_by_id(struct scan *scan, struct ranking *ranking);
