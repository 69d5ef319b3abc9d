/* The shapes that are closest to the centre. A hit's rank is its distance in metres. */
#pragma once

#include "index/plan/count_cursor.h"
#include "index/plan/top_k.h"

/* What is still to be looked at, as a heap. A zeroed struct is empty. */
struct shape_queue {
    struct shape_lead {
        double least_m; /* no shape of it is closer */
        bool is_row;
        union {
            struct row row;
            struct {
                struct zrect rect; /* of anchors */
                uint64_t unread_z;
                struct count_cursor counts;
                enum cell_access access;
            };
        };
    } * leads;
    size_t count;
    size_t capacity;
};

void shape_queue_free(struct shape_queue *queue);

/* Leaves the first `wanted` in the top k, unsorted. */
void nearest_shapes_find(struct scan *scan, struct top_k *top_k, struct shape_queue *queue);
