/* A walk through the cells of a region in Z order. Cells outside it are passed over, cells inside
 * it are taken whole or read without a test, and cells on its border are split while crowded. */
#pragma once

#include "index/plan/count_cursor.h"

struct walk {
    struct scan *scan;
    /* Sees each row that lies in the region, or meets it. If it is NULL, they are only counted. */
    enum scan_action (*visit_row)(void *visitor, const struct row *row);
    /* Optional. Offered each cell inside the region whose count is known; says if it took it. */
    bool (*take_cell)(void *visitor, struct zrect cell, uint32_t count);
    void *visitor;
    uint64_t unread_z; /* where to start */
    struct zrect rect; /* holds the rows that can be in the region */
    uint64_t row_count;
    bool is_inside; /* the cell being read needs no test */
};

void walk_run(struct walk *walk, const char *step_name);
