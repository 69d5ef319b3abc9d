#include "store/postings/list_cursor.h"

enum {
    NEXT_BLOCK_WORK = 4,
    FIND_BLOCK_WORK = 20,
    BLOCKS_BEFORE_PAUSE = 2,
};

static bool fail(struct list_cursor *list) {
    list->has_block = false;
    return txn_fail_damaged(list->txn, TABLE_TERMS);
}

/* Returns whether that move of the handle led to a block of this list. */
static bool load(struct list_cursor *list, MDB_cursor_op operation) {
    MDB_val key = val_of_slice(key_slice(&list->key));
    MDB_val value;
    struct list_row row;
    list->has_block = false;
    *list->work += operation == MDB_SET_RANGE ? FIND_BLOCK_WORK : NEXT_BLOCK_WORK;
    if (list->txn->has_failed ||
        !txn_check(list->txn, mdb_cursor_get(list->handle, &key, &value, operation))) {
        return false;
    }
    struct slice found = slice_of_val(key);
    if (found.size <= list->prefix_size ||
        (uint8_t)found.data[list->prefix_size] > LIST_LAST_MARK ||
        memcmp(found.data, list->key.bytes, list->prefix_size) != 0) {
        return false;
    }
    struct entry entry = {slice_after(found, list->prefix_size), slice_of_val(value)};
    if (!list_row_decode(entry, list->has_bins, &row)) {
        return fail(list);
    }
    list->block = row.block;
    list->is_last_block = row.kind == LIST_ROW_LAST;
    bool knows_start = row.block.count > 0 && row.block.first_z < UINT64_MAX;
    list->least_z = knows_start ? row.block.first_z + 1 : UINT64_MAX;
    list->has_block = row.kind != LIST_ROW_DESCRIPTION;
    list->at = 0;
    return list->has_block;
}

static bool load_next(struct list_cursor *list) {
    if (list->is_last_block) {
        return false;
    }
    uint64_t last_z = block_z(&list->block, list->block.count - 1);
    if (!load(list, MDB_NEXT)) {
        return false;
    }
    list->least_z = last_z < UINT64_MAX ? last_z + 1 : UINT64_MAX;
    return true;
}

static inline bool passes(const struct list_cursor *list, uint8_t bin) {
    struct bin_range bins = list->filter.bins;
    return (uint8_t)(bin - bins.first) <= (uint8_t)(bins.last - bins.first);
}

/* The first posting from `at` on whose bin passes. Sixteen are tested at once, with whatever vector
 * instructions every processor of the kind has. */
static uint32_t skip_bins(const struct list_cursor *list, uint32_t at) {
    typedef uint8_t vector __attribute__((vector_size(16)));
    const struct block *block = &list->block;
    struct bin_range range = list->filter.bins;
    for (; at + sizeof(vector) <= block->count; at += sizeof(vector)) {
        vector bins;
        uint64_t halves[2];
        memcpy(&bins, block->bins + at, sizeof bins);
        bins = (vector)((vector)(bins - range.first) <= (uint8_t)(range.last - range.first));
        memcpy(halves, &bins, sizeof halves);
        if (halves[0] | halves[1]) {
            break;
        }
    }
    while (at < block->count && !passes(list, block->bins[at])) {
        at++;
    }
    return at;
}

static inline void show(struct list_cursor *list) {
    struct bin_range bins = list->filter.bins;
    bool is_in_doubt = list->filter.gives_candidates;
    if (list->has_bins) {
        uint8_t bin = list->block.bins[list->at];
        is_in_doubt |= (bins.has_others_in_first && bin == bins.first) ||
                       (bins.has_others_in_last && bin == bins.last);
    }
    list->cursor.row.z = block_z(&list->block, list->at);
    list->cursor.row.id = block_id(&list->block, list->at);
    list->cursor.state = is_in_doubt ? CURSOR_AT_CANDIDATE : CURSOR_AT_MATCH;
}

/* Shows the first posting from `at` on that passes, or pauses at the start of a later block. */
static inline bool settle(struct list_cursor *list) {
    for (unsigned blocks = 1;; blocks++) {
        list->at = list->skips_bins ? skip_bins(list, list->at) : list->at;
        if (list->at < list->block.count) {
            show(list);
            return true;
        }
        if (!load_next(list)) {
            return false;
        }
        if (blocks == BLOCKS_BEFORE_PAUSE && list->block.count > 0) {
            show(list);
            list->cursor.state = CURSOR_PAUSED;
            return true;
        }
    }
}

static bool block_has_place_for(const struct list_cursor *list, uint64_t z, struct slice id) {
    const struct block *block = &list->block;
    if (!list->has_block || z < list->least_z || z == UINT64_MAX) {
        return false;
    }
    if (list->is_last_block) {
        return true;
    }
    uint64_t last_z = block_z(block, block->count - 1);
    return z < last_z || (z == last_z && slice_compare(id, block_id(block, block->count - 1)) <= 0);
}

/* Puts `at` where (z, id) is or would be, which may be the end of a block. */
static bool find_place(struct list_cursor *list, uint64_t z, struct slice id) {
    if (!block_has_place_for(list, z, id)) {
        list->key.size = list->prefix_size;
        key_append_byte(&list->key, LIST_BLOCK_MARK);
        key_append_row_key(&list->key, z, id);
        if (!load(list, MDB_SET_RANGE)) {
            return false;
        }
        list->least_z = id.size == 0 && z < list->least_z ? z : list->least_z;
    }
    bool goes_on = list->at < list->block.count && block_z(&list->block, list->at) < z;
    list->at = block_seek(&list->block, goes_on ? list->at + 1 : 0, z, id);
    return true;
}

/* Each move checks that it went the right way, since a damaged list could lead a search in circles.
 */
static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct list_cursor *list = (struct list_cursor *)cursor;
    if (!find_place(list, z, id) || !settle(list)) {
        return false;
    }
    return key_compare(cursor->row.z, cursor->row.id, z, id) >= 0 ? true : fail(list);
}

/* In a bucket's list, a point has a posting for each of its bins. */
static bool next(struct cursor *cursor) {
    struct list_cursor *list = (struct list_cursor *)cursor;
    uint64_t z = cursor->row.z;
    struct slice id = cursor->row.id;
    bool was_paused = cursor->state == CURSOR_PAUSED;
    int order;
    do {
        list->at += !was_paused;
        if (!list->has_block || !settle(list)) {
            return false;
        }
        order = key_compare(cursor->row.z, cursor->row.id, z, id);
    } while (order == 0 && !was_paused);
    return order >= 0 ? true : fail(list);
}

static bool step_back(struct list_cursor *list, uint64_t z) {
    if (list->at == 0) {
        if (!load(list, MDB_PREV)) {
            return false;
        }
        list->at = list->block.count;
    }
    if (list->at == 0 || block_z(&list->block, list->at - 1) > z) {
        return fail(list);
    }
    list->at--;
    show(list);
    return true;
}

static bool previous(struct cursor *cursor) {
    return step_back((struct list_cursor *)cursor, cursor->row.z);
}

static bool seek_before(struct cursor *cursor, uint64_t z) {
    struct list_cursor *list = (struct list_cursor *)cursor;
    if (z == 0 || !find_place(list, z, (struct slice){0})) {
        return false;
    }
    return step_back(list, z - 1);
}

struct cursor *list_cursor_open(struct list_cursor *list, struct txn *txn, uint32_t number,
                                struct slice name, struct list_filter filter, uint64_t *work) {
    list->has_bins = list_is_of_bucket(name);
    list->cursor = (struct cursor){.seek = seek,
                                   .next = next,
                                   .seek_before = list->has_bins ? NULL : seek_before,
                                   .previous = list->has_bins ? NULL : previous};
    list->has_block = false;
    list->filter = filter;
    list->skips_bins = list->has_bins && filter.bins.last - filter.bins.first < UINT8_MAX;
    list->work = work;
    list->txn = txn;
    list->prefix_size = key_of_list(&list->key, number, name, LIST_BLOCK_MARK).size - 1;
    txn_open_cursor(txn, TABLE_TERMS, &list->handle);
    return &list->cursor;
}

void list_cursor_close(struct list_cursor *list) {
    mdb_cursor_close(list->handle);
    list->handle = NULL;
}
