#include "index/plan/change_count.h"

/* Testing this many entries costs about as much as judging their cell and splitting it. */
enum { FEW_ENTRIES = 16 };

/* The first entry from `first` on whose Z is above `z`, or `end`. */
static uint32_t first_above(const struct change_run *run, uint32_t first, uint32_t end,
                            uint64_t z) {
    uint32_t count = end - first;
    while (count > 1) {
        uint32_t half = count / 2;
        first += run->z[first + half - 1] <= z ? half : 0;
        count -= half;
    }
    return first + (count == 1 && run->z[first] <= z);
}

static int64_t test_each(struct scan *scan, const struct change_run *run, uint32_t first,
                         uint32_t end) {
    int64_t change = 0;
    for (uint32_t at = first; at < end; at++) {
        bool is_inside = region_contains(&scan->query->region, z_to_point(run->z[at]), &scan->work);
        change += is_inside * (run->sums[at + 1] - run->sums[at]);
    }
    scan->work += end - first;
    return change;
}

/* Goes straight to the smallest cell that holds the entries, and halves that. */
static int64_t count_entries(struct scan *scan, const struct change_run *run, uint32_t first,
                             uint32_t end) {
    if (first == end || !scan_spend(scan, RECTANGLE_WORK)) {
        return 0;
    }
    if (end - first <= FEW_ENTRIES) {
        return test_each(scan, run, first, end);
    }
    const struct region *region = &scan->query->region;
    int32_t total = run->sums[end] - run->sums[first];
    unsigned bits = zrect_cell_bits((struct zrect){run->z[first], run->z[end - 1]});
    if (bits == 64) {
        return region_contains(region, z_to_point(run->z[first]), &scan->work) ? total : 0;
    }
    enum relation relation =
        region_relation(region, zrect_to_box(zrect_of_cell(run->z[first], bits)), &scan->work);
    if (relation != RELATION_PARTLY) {
        return relation == RELATION_INSIDE ? total : 0;
    }
    uint32_t middle = first_above(run, first, end, zrect_of_cell(run->z[first], bits + 1).high);
    return count_entries(scan, run, first, middle) + count_entries(scan, run, middle, end);
}

int64_t change_count_in_region(struct scan *scan) {
    const struct bounds *bounds = &scan->query->region.bounds;
    struct zrect span = bounds->count == 1 ? zrect_of_box(bounds->boxes[0]) : ZRECT_WORLD;
    int64_t change = 0;
    for (size_t at = 0; at < scan->source->change_run_count; at++) {
        const struct change_run *run = &scan->source->change_runs[at];
        uint32_t first = span.low > 0 ? first_above(run, 0, run->count, span.low - 1) : 0;
        if (first < run->count && run->z[first] <= span.high) {
            change +=
                count_entries(scan, run, first, first_above(run, first, run->count, span.high));
        }
    }
    return change;
}
