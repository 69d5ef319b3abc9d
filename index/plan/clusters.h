/* Chooses what a tile shows: some matches one by one, and all others counted in clusters. */
#pragma once

#include "index/plan/count.h"
#include "index/tile/tile.h"

enum {
    /* A tile is a grid of bins, and a cluster is the matches of one. */
    TILE_BINS_A_SIDE = 32,
    TILE_BIN_COUNT = TILE_BINS_A_SIDE * TILE_BINS_A_SIDE,
    /* The most that come one by one from the sparsest bins. With the longest ids and a cluster in
     * every bin, so many points still fit in 500 kB. */
    TILE_MAX_SPARSE_ROWS = 1500,
    /* The most that come besides, because they are the largest. */
    TILE_MAX_LARGE_SHAPES = 10000,
};

struct cluster {
    struct tile_point place; /* about the mean of its members */
    uint64_t count;          /* at least 2 */
};

/* A zeroed struct is empty. */
struct tile_contents {
    struct row *rows; /* fetched, in index order, which has large shapes first */
    size_t row_count;
    size_t row_capacity;
    struct cluster *clusters;
    size_t cluster_count;
    size_t cluster_capacity;
};

void tile_contents_free(struct tile_contents *contents);

/* Makes the query one for the matches of the tile that lie within `bounds`. */
void clusters_prepare_query(struct query *query, struct tile tile, struct bounds bounds,
                            bool holds_shapes);

/* Leaves each match either in the rows or in the count of one cluster. `cells` is only room. */
void clusters_find(struct scan *scan, struct cell_counts *cells, struct tile_contents *contents);
