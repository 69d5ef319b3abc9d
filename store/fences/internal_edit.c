#include "store/fences/internal_edit.h"

#include "store/fences/state.h"

bool internal_edit_open(struct edit *edit, const struct edit *beside, struct slice prefix,
                        struct slice collection) {
    struct joined_name room;
    return edit_open(edit, beside->store, beside->changes,
                     internal_name(&room, prefix, collection));
}

bool internal_edit_find(struct edit *edit, struct slice id, struct slice *record) {
    struct row row;
    if (!edit_find(edit, id, delta_hash_id(id), &row, NULL)) {
        return false;
    }
    *record = internal_record(&row);
    return true;
}

struct buffer *internal_edit_begin(struct edit *edit) {
    struct buffer *value = &edit->store->fences->value;
    internal_begin_value(value, 0);
    return value;
}

void internal_edit_put(struct edit *edit, struct slice id, uint64_t z) {
    uint32_t id_hash = delta_hash_id(id);
    struct error error;
    struct row old;
    if (!edit->exists && !edit_create(edit, &error)) {
        txn_fail(&edit->view->txn, &error);
    }
    bool has_old = edit_find(edit, id, id_hash, &old, NULL);
    edit_set(edit, id, id_hash, has_old ? &old : NULL,
             (struct row_edit){true, z, buffer_slice(&edit->store->fences->value)});
}

void internal_edit_delete(struct edit *edit, struct slice id) {
    uint32_t id_hash = delta_hash_id(id);
    struct row old;
    if (edit_find(edit, id, id_hash, &old, NULL)) {
        edit_set(edit, id, id_hash, &old, (struct row_edit){0});
    }
}

struct event_head internal_edit_read_head(struct edit *events) {
    struct event_head head = EVENT_HEAD_NONE;
    struct slice record;
    if (events->exists &&
        !(internal_edit_find(events, EVENT_HEAD_ID, &record) && event_head_decode(record, &head))) {
        internal_fail_damaged(events->store->write_snapshot);
    }
    return head;
}

void internal_edit_put_head(struct edit *events, const struct event_head *head) {
    event_head_encode(internal_edit_begin(events), head);
    internal_edit_put(events, EVENT_HEAD_ID, 0);
}
