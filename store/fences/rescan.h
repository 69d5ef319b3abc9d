/* A rescan brings the members up to date after a write that may change any number of them: one of a
 * zone or a fence, or a rebuild. Its events need not fit in memory, so they cannot all be in the
 * write's own commit. That commit stores the rescan instead, and further commits work it off, each
 * with the events that it has found and the place that it has reached.
 *
 * The events are still part of the write. It is answered only at the end, and no other write to
 * the collections involved comes between, not even after a crash. So they follow from stored data
 * alone, and are the same however often the work is interrupted. */
#pragma once

#include "index/fences/membership.h"
#include "index/geo/bounds.h"
#include "store/write/edit.h"

/* Any more are united with the last. Each step stores them all again, which is what limits them. */
enum { RESCAN_MOST_BOXES = 4096 };

/* Set the cause, and zero the rest. The reason tells whose points are meant. With
 * REASON_ZONE_CHANGED, those of all collections that watch the written one. Otherwise its own, and
 * with REASON_MOVED they are compared with those before its rebuild. */
struct rescan {
    struct cause cause;
    /* It was stored ahead of a rebuild, and is void unless that has changed the number. */
    bool follows_rebuild;
    uint32_t former_number;
    /* With the margins, they hold every point that may change. */
    struct box boxes[RESCAN_MOST_BOXES];
    size_t box_count;

    /* The next point to look at. */
    struct buffer watcher;
    unsigned phase; /* enum phase; 0 before the first */
    uint64_t z;
    struct buffer id;
};

void rescan_add_bbox(struct rescan *rescan, struct box bbox, double margin_m);
/* Of all the shapes that the collection has. */
void rescan_add_zones(struct rescan *rescan, const struct collection *zones, double margin_m);

/* Stores it for the written collection, unless it has nothing to look at. */
void rescan_stage(const struct edit *written, const struct rescan *rescan);

/* Stages some milliseconds of the collection's rescan, as the only write of a commit. */
void rescan_stage_step(struct edit *written);

/* Forgets the collection's rescan, if it has one. */
void rescan_stage_end(const struct edit *written);
