/* One collection of a view, as the planner's source. Without recent rows it is LMDB's tables as
 * they are, and costs nothing more. */
#pragma once

#include "store/postings/list_cursor.h"
#include "store/recent/overlay_cursor.h"
#include "store/row_cursor.h"
#include "store/view.h"

/* A zeroed struct is ready. It keeps its cursors from one use to the next, with the same view. */
struct collection_source {
    struct source source; /* first, so that the two pointers convert */
    struct txn *txn;
    uint32_t number;
    struct overlay overlay;
    struct change_run change_runs[VERSION_MAX_LAYERS];
    struct row_cursor stored_points;
    struct overlay_cursor points;
    struct overlay_cursor postings;
    struct list_cursor **lists;
    size_t lists_in_use;
    size_t list_count;
    size_t list_capacity;
};

void collection_source_open(struct collection_source *source, struct view *view,
                            const struct collection *collection);
/* Gives back what a wide query took. */
void collection_source_trim(struct collection_source *source);
void collection_source_free(struct collection_source *source);

/* A point, expired or not. row->id is `id` itself. */
bool view_find_point(struct view *view, const struct overlay *overlay, uint32_t number,
                     struct slice id, uint32_t id_hash, struct row *row);
/* As in struct source. */
int64_t view_earliest_expiry_ms(struct view *view, const struct collection *collection);
