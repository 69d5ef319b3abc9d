/* Best-first search of crowded rectangles: each is split until its parts are sparse, and the parts
 * are read in order of the best distance they could hold. The cost follows the page, not the area,
 * so this also serves rings, later pages and farthest-first order. */
#pragma once

#include "index/plan/count_cursor.h"
#include "index/plan/knn.h"

/* The rectangles still to be looked at, as a heap. A zeroed struct is empty. */
struct frontier {
    struct frontier_part {
        double best_rank;
        struct zrect rect;
        uint64_t unread_z; /* the rows below it have been read */
        struct count_cursor counts;
        enum cell_access access;
    } * parts;
    size_t count;
    size_t capacity;
};

void frontier_free(struct frontier *frontier);

/* Queues the rows of `rect` from `unread_z` on. Queued rectangles must not overlap. */
void best_first_add(struct knn *knn, struct zrect rect, uint64_t unread_z);

/* Reads what is queued, for as long as it can win. */
void best_first_run(struct knn *knn);

/* Searches the whole region this way, as the step "best_first". */
void best_first_search(struct knn *knn);
