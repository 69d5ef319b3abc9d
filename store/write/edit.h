/* Changes single points of a collection in place, and every table with them. */
#pragma once

#include "index/text/terms.h"
#include "store/collection.h"
#include "store/txn.h"

/* Set `txn`, and zero the rest. One edit serves any number of collections in turn. */
struct edit {
    struct txn *txn;
    struct collection collection; /* with its slices in the edit's own memory, or the caller's */
    struct buffer indexed_fields;
    struct buffer old_properties;
    struct buffer value;
    struct terms old_terms;
    struct terms new_terms;
};

void edit_free(struct edit *edit);

/* False if there is no such collection. `name` must outlast the edit of it. */
bool edit_open(struct edit *edit, struct slice name);
void edit_create(struct edit *edit, struct slice name);

/* Stores the collection's counts. */
void edit_close(struct edit *edit);

/* Finds a stored point, expired or not. It lasts until the next call. */
bool edit_find(struct edit *edit, struct slice id, struct row *row);

/* Turns `old`, which came from edit_find, into `new`. Either may be NULL. */
void edit_replace(struct edit *edit, const struct row *old, const struct row *new);
