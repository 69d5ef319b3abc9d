/* One collection as a write that is being staged sees it: the write snapshot, under the changes of
 * its commit so far. It needs the store's write lock. */
#pragma once

#include "store/expiry_scan.h"
#include "store/recent/changes.h"
#include "store/view.h"

/* It points into itself, so it must not move. */
struct edit {
    struct store *store;
    struct view *view;
    struct changes *changes;
    struct collection_change state;
    struct overlay overlay;
    bool exists;
    bool is_changed;
    char name[STORED_NAME_MAX_BYTES];
};

/* Returns whether the collection exists. If not, it has no rows. */
bool edit_open(struct edit *edit, struct store *store, struct changes *changes, struct slice name);

/* Makes it an empty collection under a new number, whether it existed or not. */
bool edit_create(struct edit *edit, struct error *error);
void edit_drop(struct edit *edit);

/* Puts the collection's new state among the changes, if it has one. That cannot be rolled back. */
void edit_close(struct edit *edit);

/* The row lasts until the next change of any collection. *is_own, which may be NULL, says whether
 * this write has already changed it. */
bool edit_find(struct edit *edit, struct slice id, uint32_t id_hash, struct row *row, bool *is_own);

/* A row's new state. `value` is as in the points table, and must not borrow from the changes. */
struct row_edit {
    bool has_row;
    uint64_t z;
    struct slice value;
};

/* `old` is what edit_find gave, or NULL. */
void edit_set(struct edit *edit, struct slice id, uint32_t id_hash, const struct row *old,
              struct row_edit new);

/* The row as it was before this write made `change`. */
bool edit_find_former(struct edit *edit, const struct point_change *change, struct row *row);

/* Shows `take` the time, Z and id of each row that has expired, in the order of expiry_scan.h,
 * until it says false. It must delete or put off those that it takes, and open no other edit. The
 * commit must not have changed the collection yet. Returns whether all were taken. */
bool edit_take_expired(struct edit *edit, int64_t now_ms,
                       bool (*take)(void *context, const struct row *row), void *context);

/* A collection number that was never used. */
bool store_take_number(struct store *store, uint32_t *number, struct error *error);
