/* Asks where a point stands with the zones of a fence. A point or a zone that has expired still
 * counts here until it is swept, so that the answers depend on the stored rows alone. */
#pragma once

#include "index/geo/shape_builder.h"
#include "index/plan/planner.h"
#include "store/collection_source.h"
#include "store/fences/registry.h"

struct zone_hit {
    struct slice zone;
    bool is_crossed; /* by the move, with both ends outside; else the zone holds the point */
};

/* A zeroed struct is ready. It keeps its cursors, so it must stay with one snapshot object. */
struct zone_search {
    struct zone_hit *hits; /* of the last search, by zone */
    size_t count;
    size_t capacity;

    struct snapshot *snapshot;
    struct sphere_origin origin;
    bool has_path;
    struct sphere_origin start;
    struct shape path;
    struct shape_builder builder;
    bool is_reusable; /* the hits are of all in `zones`, for this point */
    bool has_crossings;

    struct buffer zones_name; /* of the collection that is open; empty for none */
    bool has_zones;
    struct collection_source zones;
    struct planner planner;
    struct filter no_filter;
};

void zone_search_free(struct zone_search *search);

/* Call it each time that the snapshot has begun. */
void zone_search_begin(struct zone_search *search, struct snapshot *snapshot);

void zone_search_set_point(struct zone_search *search, struct point point);
/* The point has come from there. Until it is set anew, searches can find crossings. */
void zone_search_set_start(struct zone_search *search, struct point start);

/* Fills `hits`. They last until the next search, and their ids as long as the snapshot. */
void zone_search_run(struct zone_search *search, const struct compiled_fence *compiled);

enum zone_distance { ZONE_IS_GONE, ZONE_IS_BEYOND_MARGIN, ZONE_IS_WITHIN_MARGIN };

/* For a zone that does not hold the point. */
enum zone_distance zone_search_distance(struct zone_search *search,
                                        const struct compiled_fence *fence, struct slice zone);
