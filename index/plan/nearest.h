/* The Z-order nearest search, in up to six scans. Rows next to the centre on the curve give a first
 * radius; the bounds of that circle, cut at their most significant Z boundaries, hold every better
 * row. The radius shrinks after each scan, and a scan that cannot improve the answer is skipped. */
#pragma once

#include "index/plan/knn.h"

/* For a first page, closest first, on a cursor that can go back. */
void nearest_search(struct knn *knn);
