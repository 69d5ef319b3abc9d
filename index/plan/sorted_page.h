/* A page in an order that no index gives: by a property, along a line, or of points that were named
 * by id. */
#pragma once

#include "index/plan/scan.h"
#include "index/plan/top_k.h"

/* A zeroed struct is ready. */
struct sorted_page {
    struct sorted_hit {
        struct field_value value; /* missing if the query has no sort field */
        struct hit hit;
        double line_distance_m; /* in the orders that follow a line */
    } * hits;
    size_t count;
    size_t capacity;
    uint64_t match_count; /* seen so far */
    uint64_t
        contender_count; /* of those, with a value that was at least as early as the last hit's */
    struct value_reader reader;
};

void sorted_page_free(struct sorted_page *page);

static inline bool sorted_page_is_needed(const struct query *query, const struct source *source) {
    return query->sort.field.size > 0 || order_follows_line(query->order) || query->expects_few ||
           (query->ids && query->order != ORDER_ID) ||
           (source->holds_shapes && query->order == ORDER_FARTHEST_FIRST);
}

/* Leaves the first `wanted` matches in the page and in top_k.hits, in the same order. */
void sorted_page_find(struct sorted_page *page, struct scan *scan, struct top_k *top_k);
