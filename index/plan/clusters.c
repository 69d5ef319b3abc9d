/* A tile is a grid count (count.c) of its box, so without a filter it comes from the tier counts,
 * and only its border is read. That count is exact, and the boxes of a zoom level share no place.
 *
 * Z cells are even in latitude and bins in Mercator, so their rows do not line up. Cutting the
 * cells at each row of bins would mean reading the points along 31 more borders. Instead the cells
 * are smaller than the bins, and each goes as a whole to the bin of its middle. That moves no point
 * out of its tile, and the same data gives the same clusters whether it was counted from the tree,
 * from recent rows or from postings.
 *
 * The counts then say which rows are worth reading: those of the sparsest bins. A shape's key
 * starts with its size class, so the same cells also count each class, and the classes of the
 * largest shapes are read whole while they fit. */
#include "index/plan/clusters.h"

#include "base/memory.h"
#include "index/geo/shape_key.h"

enum { BIN_SIDE = TILE_EXTENT / TILE_BINS_A_SIDE, CELL_WORK = 3 };

_Static_assert(TILE_MAX_SPARSE_ROWS >= (int)TILE_BIN_COUNT, "no cluster has only one member");

struct bin {
    uint64_t count;
    uint64_t x_sum;
    uint64_t y_sum;
};

struct clustering {
    struct scan *scan;
    const struct cell_counts *cells;
    struct tile_contents *contents;
    unsigned large_classes; /* bit i: the shapes of size class i are all read */
    uint64_t sparse_count;  /* a bin with more is a cluster */
    uint16_t *bin_of_cell;
    struct bin bins[TILE_BIN_COUNT];
};

void tile_contents_free(struct tile_contents *contents) {
    free(contents->rows);
    free(contents->clusters);
    *contents = (struct tile_contents){0};
}

/* Cells are at most half as wide as a bin, and no higher than one in the middle of the tile. To
 * suit the lowest bin, next to the pole, would take 16 times the cells at zooms 0 and 1, and they
 * would be too small to have stored counts. So near the poles a cell may be two bins high. */
static unsigned tier_for(struct tile tile) {
    enum { HALF_BIN_TIERS = 6 };
    double bin_height = tile_lat_of_y(tile, (TILE_EXTENT - BIN_SIDE) / 2.0) -
                        tile_lat_of_y(tile, (TILE_EXTENT + BIN_SIDE) / 2.0);
    unsigned tier = tile.zoom + HALF_BIN_TIERS;
    while (ldexp(2.0 * LAT_MAX, -(int)tier) > bin_height) {
        tier++;
    }
    return tier;
}

void clusters_prepare_query(struct query *query, struct tile tile, struct bounds bounds,
                            bool holds_shapes) {
    unsigned tier = tier_for(tile) + (holds_shapes ? SIZE_CLASS_BITS / 2 : 0);
    query->region = region_everywhere();
    region_set_bbox(&query->region, bounds);
    query->tile = tile;
    query->projection = PROJECTION_Z;
    query->tier = tier < COUNTED_MAX_TIER ? tier : COUNTED_MAX_TIER;
    query->wanted = UINT32_MAX;
}

static struct zrect rect_of_cell(const struct clustering *clustering, size_t at) {
    unsigned bits = 2 * clustering->scan->query->tier;
    return zrect_of_cell(clustering->cells->cells[at].key << (64 - bits), bits);
}

static bool is_of_large_class(const struct clustering *clustering, struct zrect cell) {
    return clustering->large_classes >> size_class_in(cell.low) & 1;
}

static void choose_large_classes(struct clustering *clustering) {
    uint64_t counts[1 << SIZE_CLASS_BITS] = {0};
    for (size_t at = 0; at < clustering->cells->count; at++) {
        counts[size_class_in(rect_of_cell(clustering, at).low)] +=
            clustering->cells->cells[at].count;
    }
    uint64_t total = 0;
    for (unsigned size_class = 0; size_class < SIZE_CLASS_COUNT; size_class++) {
        total += counts[size_class];
        clustering->large_classes |= (unsigned)(total <= TILE_MAX_LARGE_SHAPES) << size_class;
    }
}

/* The middle of the cell's points, or of its shapes' anchors. */
static struct tile_point place_of_cell(const struct scan *scan, struct zrect cell) {
    unsigned shift = scan->source->holds_shapes ? SIZE_CLASS_BITS : 0;
    struct box box = zrect_to_box((struct zrect){cell.low << shift, cell.high << shift});
    struct point middle = {box.south + (box.north - box.south) / 2,
                           box.west + (box.east - box.west) / 2};
    return tile_place(scan->query->tile, middle);
}

static void fill_bins(struct clustering *clustering) {
    for (size_t at = 0; at < clustering->cells->count; at++) {
        struct zrect cell = rect_of_cell(clustering, at);
        if (is_of_large_class(clustering, cell)) {
            continue;
        }
        struct tile_point place = place_of_cell(clustering->scan, cell);
        int number = place.y / BIN_SIDE * TILE_BINS_A_SIDE + place.x / BIN_SIDE;
        uint64_t count = clustering->cells->cells[at].count;
        clustering->bin_of_cell[at] = (uint16_t)number;
        clustering->bins[number].count += count;
        clustering->bins[number].x_sum += count * (uint64_t)place.x;
        clustering->bins[number].y_sum += count * (uint64_t)place.y;
    }
}

/* The largest count such that all bins with no more fit. Equal bins are so treated alike. */
static uint64_t find_sparse_count(const struct bin *bins) {
    uint32_t rows_by_count[TILE_MAX_SPARSE_ROWS + 1] = {0};
    for (size_t at = 0; at < TILE_BIN_COUNT; at++) {
        if (bins[at].count <= TILE_MAX_SPARSE_ROWS) {
            rows_by_count[bins[at].count] += (uint32_t)bins[at].count;
        }
    }
    uint64_t total = 0;
    for (uint64_t count = 1; count <= TILE_MAX_SPARSE_ROWS; count++) {
        total += rows_by_count[count];
        if (total > TILE_MAX_SPARSE_ROWS) {
            return count - 1;
        }
    }
    return TILE_MAX_SPARSE_ROWS;
}

static void add_clusters(const struct clustering *clustering) {
    struct tile_contents *contents = clustering->contents;
    contents->clusters = memory_grow(contents->clusters, &contents->cluster_capacity,
                                     TILE_BIN_COUNT, sizeof *contents->clusters);
    for (size_t at = 0; at < TILE_BIN_COUNT; at++) {
        struct bin bin = clustering->bins[at];
        if (bin.count > clustering->sparse_count) {
            struct tile_point mean = {(int32_t)(bin.x_sum / bin.count),
                                      (int32_t)(bin.y_sum / bin.count)};
            contents->clusters[contents->cluster_count++] = (struct cluster){mean, bin.count};
        }
    }
}

static enum scan_action add_if_match(void *visitor, const struct row *candidate) {
    struct clustering *clustering = visitor;
    struct scan *scan = clustering->scan;
    struct tile_contents *contents = clustering->contents;
    struct row row = *candidate;
    if (scan->reads_postings) {
        scan->work += FETCH_WORK;
        if (!scan->source->fetch(scan->source, &row)) {
            return SCAN_NEXT_ROW;
        }
    }
    if (scan_region_has(scan, &row) && scan_admits(scan, &row)) {
        contents->rows = memory_grow(contents->rows, &contents->row_capacity,
                                     contents->row_count + 1, sizeof row);
        contents->rows[contents->row_count++] = row;
    }
    return SCAN_NEXT_ROW;
}

static bool is_read(const struct clustering *clustering, size_t at) {
    if (clustering->cells->cells[at].count == 0) {
        return false;
    }
    return is_of_large_class(clustering, rect_of_cell(clustering, at)) ||
           clustering->bins[clustering->bin_of_cell[at]].count <= clustering->sparse_count;
}

/* A cell on the border may hold a crowd of points that are the next tile's. */
static void read_rows(struct clustering *clustering) {
    struct scan *scan = clustering->scan;
    struct zrect within =
        scan->source->holds_shapes ? ZRECT_WORLD : zrect_of_box(tile_box(scan->query->tile));
    scan->visit = add_if_match;
    scan->visitor = clustering;
    for (size_t at = 0; at < clustering->cells->count && !scan->is_over; at++) {
        struct zrect rect;
        if (is_read(clustering, at) &&
            zrect_intersection(rect_of_cell(clustering, at), within, &rect)) {
            scan_rect(scan, rect, &(struct zrange){0, UINT64_MAX}, SCAN_WITHOUT_QUOTA);
        }
    }
}

void clusters_find(struct scan *scan, struct cell_counts *cells, struct tile_contents *contents) {
    contents->row_count = 0;
    contents->cluster_count = 0;
    count_by_grid(scan, cells);
    if (cells->count == 0 || !scan_resume(scan) || !scan_spend(scan, CELL_WORK * cells->count)) {
        return;
    }
    struct clustering clustering = {scan, cells, contents,
                                    .bin_of_cell = memory_new(cells->count, sizeof(uint16_t))};
    if (scan->source->holds_shapes) {
        choose_large_classes(&clustering);
    }
    fill_bins(&clustering);
    clustering.sparse_count = find_sparse_count(clustering.bins);
    add_clusters(&clustering);
    read_rows(&clustering);
    free(clustering.bin_of_cell);
}
