/* Fences keep their state in collections of their own, which users neither see nor can name. So it
 * shares the log, the recent rows, merges, backups and the expiry index with the points, and is
 * committed with them. docs/format.md specifies the rows. */
#pragma once

#include "base/sort_run.h"
#include "store/snapshot.h"

/* For the whole store. The first two have a row for each fence, whose id is COLLECTION/FENCE. */
#define FENCES_NAME SLICE("~fences")
#define WEBHOOKS_NAME SLICE("~webhooks")
#define RESCANS_NAME SLICE("~rescans")

/* Each of these is followed by the name of a watched collection. */
#define MEMBERS_PREFIX SLICE("~members/")
#define EVENTS_PREFIX SLICE("~events/")
#define BEFORE_PREFIX SLICE("~before/") /* its rows before a rebuild, until the rescan is over */

struct joined_name {
    char bytes[2 * COLLECTION_NAME_MAX_BYTES + 1];
};

/* Each fills `room` and returns a view of it. */
struct slice internal_name(struct joined_name *room, struct slice prefix, struct slice collection);
struct slice fence_id(struct joined_name *room, struct slice collection, struct slice fence);

/* The Z of a row that has no place: the start of its id, so that the rows are in id order. */
static inline uint64_t internal_z(struct slice id) {
    return sort_run_key_digits(id);
}

/* What follows the mark in the value of such a row. */
static inline struct slice internal_record(const struct row *row) {
    return slice_after(row->properties, row->properties.size > 0);
}

/* Empties `value`, and appends all that goes before the record. */
void internal_begin_value(struct buffer *value, int64_t expires_at_ms);

bool internal_find(struct snapshot *snapshot, struct slice name, struct slice id,
                   struct slice *record);

/* The rows whose ids start with a prefix, in order. It takes the snapshot's source. */
struct internal_scan {
    struct cursor *cursor;
    struct slice prefix;
    bool has_row;
};

/* `from_id` starts with the prefix. Both must outlast the scan. */
struct internal_scan internal_scan_from(struct snapshot *snapshot, struct slice name,
                                        struct slice prefix, struct slice from_id);
/* The key is the id without the prefix, and the value the record. */
bool internal_scan_next(struct internal_scan *scan, struct entry *entry);

/* The first that such a scan would give after the one with that id. */
bool internal_find_next(struct snapshot *snapshot, struct slice name, struct slice prefix,
                        struct slice after_id, struct entry *entry);

/* For a record that cannot be decoded. Fails the snapshot, and returns false. */
bool internal_fail_damaged(struct snapshot *snapshot);
