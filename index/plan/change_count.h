/* How many more points a region has than the count tree knows (struct change_run).
 *
 * A count can add this to the tree's own, which is far cheaper than correcting each cell and
 * merging the rows of the border: no id is compared, and empty cells are never visited. */
#pragma once

#include "index/plan/scan.h"

int64_t change_count_in_region(struct scan *scan);
