#include "store/write/in_place.h"

#include "base/json_view.h"
#include "index/geo/zorder.h"
#include "index/names.h"
#include "store/catalog.h"
#include "store/write/sorted_batch.h"

enum { SORT_MEMORY_BYTES = 16 * 1024 * 1024 };

static bool is_live(const struct row *row, const struct batch *batch) {
    return !row_has_expired(row, batch->now_ms);
}

static bool put_points(struct edit *edit, struct write *write) {
    if (edit->collection.point_count + write->batch.point_count > COLLECTION_MAX_POINTS) {
        return FAIL(&write->error, ERROR_TOO_LARGE, "a collection holds at most %u points",
                    COLLECTION_MAX_POINTS);
    }
    struct sorted_batch sorted;
    struct batch_point point;
    sorted_batch_open(&sorted, edit->txn, &write->batch, SORT_MEMORY_BYTES);
    while (sorted_batch_next(&sorted, &point)) {
        struct row old;
        struct row new = {.z = point.z, .id = point.id};
        value_decode(point.value, &new);
        bool has_old = edit_find(edit, point.id, &old);
        ++*(has_old && is_live(&old, &write->batch) ? &write->result.updated
                                                    : &write->result.added);
        edit_replace(edit, has_old ? &old : NULL, &new);
        if (write->progress && (write->result.added + write->result.updated) % 4096 == 0) {
            write->progress(write->context, (double)(write->result.added + write->result.updated) /
                                                (double)write->batch.point_count);
        }
    }
    write->result.repeated = sorted.repeated_count;
    sorted_batch_close(&sorted);
    return true;
}

static bool find_live(struct edit *edit, struct write *write, struct slice id, struct row *row) {
    if (id.size <= ID_MAX_BYTES && edit_find(edit, id, row) && is_live(row, &write->batch)) {
        return true;
    }
    return FAIL(&write->error, ERROR_NOT_FOUND, "there is no point \"%.*s\" in %s", SLICE_SHOWN(id),
                write->batch.collection);
}

/* The result borrows from `properties`. */
static struct row patched(struct row row, const struct record_patch *patch,
                          struct buffer *properties) {
    struct point point = z_to_point(row.z);
    point.lat = patch->sets_lat ? patch->point.lat : point.lat;
    point.lon = patch->sets_lon ? patch->point.lon : point.lon;
    row.z = z_of_point(point);
    row.expires_at_ms = patch->sets_expiry ? patch->expires_at_ms : row.expires_at_ms;
    row.properties = patch->clears_properties ? SLICE("") : row.properties;
    if (patch->properties.size > 0) {
        json_view_merge_patch(properties, row.properties, patch->properties);
        row.properties = properties->size > strlen("{}") ? buffer_slice(properties) : SLICE("");
    }
    return row;
}

static bool patch_point(struct edit *edit, struct write *write, struct slice payload) {
    struct slice id;
    struct record_patch patch;
    struct row old;
    if (!batch_decode_patch(payload, &id, &patch, &write->error) ||
        !find_live(edit, write, id, &old)) {
        return false;
    }
    struct buffer properties = {0};
    struct row new = patched(old, &patch, &properties);
    bool fits = new.properties.size <= PROPERTIES_MAX_BYTES;
    if (!fits) {
        error_set(&write->error, ERROR_TOO_LARGE,
                  "the patched properties would take %zu bytes; the limit is %d",
                  new.properties.size, PROPERTIES_MAX_BYTES);
    } else {
        edit_replace(edit, &old, &new);
        write->result.updated = 1;
    }
    buffer_free(&properties);
    return fits;
}

static bool delete_point(struct edit *edit, struct write *write, struct slice id) {
    struct row old;
    if (!find_live(edit, write, id, &old)) {
        return false;
    }
    edit_replace(edit, &old, NULL);
    write->result.removed = 1;
    return true;
}

static bool apply_to_one_point(struct edit *edit, struct write *write) {
    const struct spool *spool = &write->batch.payload;
    struct spool_reader reader = spool_reader_at(spool, 0, spool_size(spool));
    struct slice payload;
    bool is_applied;
    if (!spool_read(&reader, spool_size(spool), &payload, &write->error)) {
        is_applied = txn_fail(edit->txn, &write->error);
    } else if (write->batch.kind == BATCH_PATCH) {
        is_applied = patch_point(edit, write, payload);
    } else {
        is_applied = delete_point(edit, write, payload);
    }
    spool_reader_free(&reader);
    return is_applied;
}

static void sweep(struct edit *edit, struct write *write) {
    struct key key;
    struct slice prefix = key_of_collection(&key, edit->collection.number);
    struct entry entry;
    while (write->result.removed < SWEEP_MOST_POINTS &&
           txn_seek(edit->txn, TABLE_EXPIRY, prefix, prefix, &entry)) {
        struct key due_key = {0}; /* a copy, since the row is about to go */
        key_append(&due_key, entry.key);
        struct row due;
        struct row old;
        if (!expiry_key_decode(key_slice(&due_key), &due) || !edit_find(edit, due.id, &old) ||
            old.expires_at_ms != due.expires_at_ms) {
            txn_fail_damaged(edit->txn, TABLE_EXPIRY);
            return;
        }
        if (is_live(&old, &write->batch)) {
            return;
        }
        edit_replace(edit, &old, NULL);
        write->result.removed++;
    }
}

static bool apply_to_collection(struct edit *edit, struct write *write) {
    switch (write->batch.kind) {
    case BATCH_PUT:
        return put_points(edit, write);
    case BATCH_PATCH:
    case BATCH_DELETE:
        return apply_to_one_point(edit, write);
    case BATCH_SWEEP:
        sweep(edit, write);
        return true;
    default:
        return true;
    }
}

bool in_place_apply(struct edit *edit, struct write *write) {
    enum batch_kind kind = write->batch.kind;
    struct slice name = slice_of(write->batch.collection);
    if (kind == BATCH_NOTHING) {
        return true;
    }
    if (!edit_open(edit, name)) {
        if (kind != BATCH_PUT && kind != BATCH_CREATE) {
            return FAIL(&write->error, ERROR_NOT_FOUND, "there is no collection named %s",
                        write->batch.collection);
        }
        if (!collection_name_check(name, &write->error)) {
            return false;
        }
        edit_create(edit, name);
    }
    if (kind == BATCH_DROP) {
        catalog_delete(edit->txn, name);
        catalog_set_discarded(edit->txn, edit->collection.number, true);
        return true;
    }
    if (!apply_to_collection(edit, write)) {
        return false;
    }
    edit_close(edit);
    return true;
}
