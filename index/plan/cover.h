/* The radius search: the centre's geohash cell and its eight neighbours, at the finest level where
 * they cover the circle, read as Z ranges. */
#pragma once

#include "index/plan/knn.h"

/* Whether the circle holds so much more than the page that a nearest search is cheaper. */
bool cover_is_crowded(struct knn *knn);

/* For a first page, closest first, of a region with a radius. */
void cover_search(struct knn *knn);
