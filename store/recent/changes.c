#include "store/recent/changes.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"

void changes_free(struct changes *changes) {
    for (size_t at = 0; at < changes->collection_count; at++) {
        buffer_free(&changes->collections[at].text);
    }
    free(changes->collections);
    free(changes->points);
    free(changes->positions);
    free(changes->slots);
    buffer_free(&changes->bytes);
    *changes = (struct changes){0};
}

size_t changes_memory_bytes(const struct changes *changes) {
    return changes->bytes.size + changes->point_count * sizeof *changes->points +
           changes->position_count * sizeof *changes->positions;
}

const struct collection_change *changes_find_collection(const struct changes *changes,
                                                        struct slice name) {
    for (size_t at = changes->collection_count; at-- > 0;) {
        if (slice_equal(changes->collections[at].collection.name, name)) {
            return &changes->collections[at];
        }
    }
    return NULL;
}

void changes_set_collection(struct changes *changes, const struct collection_change *change) {
    struct collection_change copy = *change;
    copy.text = (struct buffer){0};
    copy.collection = collection_copy(&change->collection, &copy.text);
    const struct collection_change *found = changes_find_collection(changes, copy.collection.name);
    size_t at = found ? (size_t)(found - changes->collections) : changes->collection_count;
    if (found) {
        buffer_free(&changes->collections[at].text);
    } else {
        changes->collections = memory_grow(changes->collections, &changes->collection_capacity,
                                           ++changes->collection_count, sizeof copy);
    }
    changes->collections[at] = copy;
}

void changes_add_position(struct changes *changes, const struct log_position *position) {
    changes->positions = memory_grow(changes->positions, &changes->position_capacity,
                                     changes->position_count + 1, sizeof *position);
    changes->positions[changes->position_count++] = *position;
}

/* The point's slot, or the empty one where it would go. */
static uint32_t *slot_of(const struct changes *changes, uint32_t number, struct slice id,
                         uint32_t id_hash) {
    for (size_t at = id_hash + (size_t)number * 7919;; at++) {
        uint32_t *slot = &changes->slots[at & (changes->slot_count - 1)];
        if (*slot == 0) {
            return slot;
        }
        const struct point_change *change = &changes->points[*slot - 1];
        if (change->id_hash == id_hash && change->number == number &&
            slice_equal(changes_id(changes, change), id)) {
            return slot;
        }
    }
}

static uint32_t *slot_of_change(const struct changes *changes, const struct point_change *change) {
    return slot_of(changes, change->number, changes_id(changes, change), change->id_hash);
}

const struct point_change *changes_find_point(const struct changes *changes, uint32_t number,
                                              struct slice id, uint32_t id_hash) {
    uint32_t found = changes->slot_count > 0 ? *slot_of(changes, number, id, id_hash) : 0;
    return found ? &changes->points[found - 1] : NULL;
}

/* The changes go in again in their order, so a rollback can still take them out last to first. */
static void grow_slots(struct changes *changes) {
    free(changes->slots);
    changes->slot_count = changes->slot_count > 0 ? 4 * changes->slot_count : 128;
    changes->slots = memory_new(changes->slot_count, sizeof *changes->slots);
    for (size_t at = 0; at < changes->point_count; at++) {
        *slot_of_change(changes, &changes->points[at]) = (uint32_t)at + 1;
    }
}

static void append_bytes(struct changes *changes, struct point_change *change, struct slice id,
                         struct slice value) {
    change->offset = (uint32_t)changes->bytes.size;
    buffer_append(&changes->bytes, id);
    buffer_append(&changes->bytes, value);
}

/* Reuses the bytes where it can, so a replay needs room for each point, not for each of its
 * moves. */
static void overwrite(struct changes *changes, struct point_change *earlier,
                      const struct point_change *change, struct slice id, struct slice value) {
    if (value.size <= earlier->value_size) {
        slice_copy(changes->bytes.data + earlier->offset + id.size, value);
    } else {
        append_bytes(changes, earlier, id, value);
    }
    earlier->value_size = (uint32_t)value.size;
    earlier->has_row = change->has_row;
    earlier->z = change->z;
}

void changes_set_point(struct changes *changes, struct point_change change, struct slice id,
                       struct slice value) {
    assert(id.size > 0 && id.size <= ID_MAX_BYTES);
    if (2 * changes->point_count >= changes->slot_count) {
        grow_slots(changes);
    }
    uint32_t *slot = slot_of(changes, change.number, id, change.id_hash);
    if (*slot > changes->savepoint) {
        overwrite(changes, &changes->points[*slot - 1], &change, id, value);
        return;
    }
    if (*slot > 0) {
        struct point_change *earlier = &changes->points[*slot - 1];
        earlier->is_overridden = true;
        change.had_row = earlier->had_row;
        change.old_z = earlier->old_z;
    }
    change.replaced = *slot;
    change.id_size = (uint8_t)id.size;
    change.value_size = (uint32_t)value.size;
    append_bytes(changes, &change, id, value);
    changes->points = memory_grow(changes->points, &changes->point_capacity,
                                  changes->point_count + 1, sizeof change);
    changes->points[changes->point_count++] = change;
    *slot = (uint32_t)changes->point_count;
}

void changes_roll_back(struct changes *changes) {
    for (; changes->point_count > changes->savepoint; changes->point_count--) {
        const struct point_change *change = &changes->points[changes->point_count - 1];
        *slot_of_change(changes, change) = change->replaced;
        if (change->replaced > 0) {
            changes->points[change->replaced - 1].is_overridden = false;
        }
        /* Everything that earlier writes use lies before the first bytes of a later one. */
        changes->bytes.size =
            change->offset < changes->bytes.size ? change->offset : changes->bytes.size;
    }
}
