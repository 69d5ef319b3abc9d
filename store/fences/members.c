#include "store/fences/members.h"

void member_reader_open(struct member_reader *reader, struct snapshot *snapshot,
                        const struct collection *points, const struct id_set *ids,
                        struct slice from_id) {
    struct joined_name room;
    *reader = (struct member_reader){.snapshot = snapshot, .points = points, .ids = ids};
    if (ids->count == 0) {
        reader->scan = internal_scan_from(
            snapshot, internal_name(&room, MEMBERS_PREFIX, points->name), SLICE(""), from_id);
    }
    while (reader->next_id < ids->count && slice_compare(ids->ids[reader->next_id], from_id) < 0) {
        reader->next_id++;
    }
}

static bool read_record(struct member_reader *reader, struct entry *entry) {
    struct joined_name room;
    while (reader->next_id < reader->ids->count) {
        entry->key = reader->ids->ids[reader->next_id++];
        if (internal_find(reader->snapshot,
                          internal_name(&room, MEMBERS_PREFIX, reader->points->name), entry->key,
                          &entry->value)) {
            return true;
        }
    }
    return internal_scan_next(&reader->scan, entry);
}

bool member_reader_next(struct member_reader *reader) {
    struct entry entry;
    if (reader->record.rest.size == 0) {
        if (!read_record(reader, &entry)) {
            return false;
        }
        reader->id = entry.key;
        reader->record = (struct decoder){entry.value, false};
    }
    if (!membership_decode(&reader->record, &reader->membership)) {
        return internal_fail_damaged(reader->snapshot);
    }
    return true;
}

/* While a rescan follows a rebuild, a member may be among the former rows only. */
bool member_reader_point(const struct member_reader *reader, struct row *point) {
    struct snapshot *snapshot = reader->snapshot;
    struct joined_name room;
    struct collection before;
    if (snapshot_find_point(snapshot, reader->points, reader->id, point)) {
        return true;
    }
    if (!snapshot_find_collection(
            snapshot, internal_name(&room, BEFORE_PREFIX, reader->points->name), &before) ||
        !snapshot_find_point(snapshot, &before, reader->id, point)) {
        return internal_fail_damaged(snapshot);
    }
    return true;
}
