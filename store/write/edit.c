#include "store/write/edit.h"

#include "store/catalog.h"
#include "store/write/tier_edit.h"

void edit_free(struct edit *edit) {
    buffer_free(&edit->indexed_fields);
    buffer_free(&edit->old_properties);
    buffer_free(&edit->value);
    terms_free(&edit->old_terms);
    terms_free(&edit->new_terms);
}

bool edit_open(struct edit *edit, struct slice name) {
    if (!catalog_get(edit->txn, name, &edit->collection)) {
        return false;
    }
    buffer_set(&edit->indexed_fields, edit->collection.indexed_fields);
    edit->collection.indexed_fields = buffer_slice(&edit->indexed_fields);
    return true;
}

void edit_create(struct edit *edit, struct slice name) {
    edit->collection = (struct collection){.name = name, .number = catalog_take_number(edit->txn)};
}

void edit_close(struct edit *edit) {
    catalog_put(edit->txn, &edit->collection);
}

bool edit_find(struct edit *edit, struct slice id, struct row *row) {
    if (!txn_get_point(edit->txn, edit->collection.number, id, row)) {
        return false;
    }
    buffer_set(&edit->old_properties, row->properties);
    row->properties = buffer_slice(&edit->old_properties);
    return true;
}

static uint64_t count_postings(struct edit *edit, struct slice term) {
    uint32_t number = edit->collection.number;
    struct key key;
    uint64_t count;
    if (txn_get_u64(edit->txn, TABLE_TERMS, key_of_term(&key, number, term, TERM_COUNT_MARK),
                    &count)) {
        return count;
    }
    struct slice prefix = key_of_term(&key, number, term, TERM_POSTING_MARK);
    return txn_seek(edit->txn, TABLE_TERMS, prefix, prefix, &(struct entry){0});
}

/* Takes a term's posting from `old` and gives it to `new`. Either may be NULL. */
static void move_posting(struct edit *edit, struct slice term, const struct row *old,
                         const struct row *new) {
    struct txn *txn = edit->txn;
    uint32_t number = edit->collection.number;
    struct key key;
    if (old && new && old->z == new->z) {
        return;
    }
    uint64_t before = count_postings(edit, term);
    uint64_t after = before;
    if (old) {
        after -= txn_delete(txn, TABLE_TERMS, key_of_posting(&key, number, term, old));
    }
    if (new) {
        txn_put(txn, TABLE_TERMS, key_of_posting(&key, number, term, new), SLICE(""));
        after++;
    }
    key_of_term(&key, number, term, TERM_COUNT_MARK);
    if (after != before && after > 1) {
        txn_put_u64(txn, TABLE_TERMS, key_slice(&key), after);
    } else if (after != before && before > 1) {
        txn_delete(txn, TABLE_TERMS, key_slice(&key));
    }
}

static void replace_postings(struct edit *edit, const struct row *old, const struct row *new) {
    struct slice fields = edit->collection.indexed_fields;
    const struct terms *olds = &edit->old_terms;
    const struct terms *news = &edit->new_terms;
    terms_of_properties(&edit->old_terms, old ? old->properties : SLICE(""), fields);
    terms_of_properties(&edit->new_terms, new ? new->properties : SLICE(""), fields);
    for (size_t old_at = 0, new_at = 0; old_at < olds->count || new_at < news->count;) {
        int order = old_at == olds->count   ? 1
                    : new_at == news->count ? -1
                                            : slice_compare(term_slice(&olds->items[old_at]),
                                                            term_slice(&news->items[new_at]));
        const struct term *term = order <= 0 ? &olds->items[old_at] : &news->items[new_at];
        move_posting(edit, term_slice(term), order <= 0 ? old : NULL, order >= 0 ? new : NULL);
        old_at += order <= 0;
        new_at += order >= 0;
    }
}

static void replace_expiry(struct edit *edit, const struct row *old, const struct row *new) {
    struct collection *collection = &edit->collection;
    struct key key;
    if (old && old->expires_at_ms != 0) {
        txn_delete(edit->txn, TABLE_EXPIRY, key_of_expiry(&key, collection->number, old));
        collection->expiring_count--;
    }
    if (new &&new->expires_at_ms != 0) {
        txn_put(edit->txn, TABLE_EXPIRY, key_of_expiry(&key, collection->number, new), SLICE(""));
        collection->expiring_count++;
    }
}

static void remove_row(struct edit *edit, const struct row *old) {
    struct collection *collection = &edit->collection;
    struct key key;
    txn_delete(edit->txn, TABLE_POINTS, key_of_point(&key, collection->number, old->z, old->id));
    tiers_remove_point(edit->txn, collection, old->z);
    collection->point_count--;
}

static void put_row(struct edit *edit, const struct row *new, bool is_new_key) {
    struct collection *collection = &edit->collection;
    struct key key;
    edit->value.size = 0;
    value_append(&edit->value, new->expires_at_ms, new->properties);
    txn_put(edit->txn, TABLE_POINTS, key_of_point(&key, collection->number, new->z, new->id),
            buffer_slice(&edit->value));
    if (is_new_key) {
        txn_put_u64(edit->txn, TABLE_IDS, key_of_id(&key, collection->number, new->id), new->z);
        collection->point_count++;
        tiers_add_point(edit->txn, collection, new->z);
    }
}

void edit_replace(struct edit *edit, const struct row *old, const struct row *new) {
    bool stays = old && new && old->z == new->z;
    if (old && !stays) {
        remove_row(edit, old);
    }
    if (new) {
        put_row(edit, new, !stays);
    } else if (old) {
        struct key key;
        txn_delete(edit->txn, TABLE_IDS, key_of_id(&key, edit->collection.number, old->id));
    }
    replace_expiry(edit, old, new);
    replace_postings(edit, old, new);
}
