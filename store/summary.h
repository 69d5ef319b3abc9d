/* Where a collection's points lie and which properties they have, kept up by the writes. A summary
 * only widens, and does not depend on the order in which points were added. Nodes of a cluster
 * therefore agree on it, however each of them batches, merges and rebuilds. */
#pragma once

#include "index/point.h"
#include "index/source.h"

enum { SUMMARY_FIELDS_MAX_BYTES = 16 * 1024, SUMMARY_NAME_MAX_BYTES = 255 };

/* Bit numbers, which are part of the stored format. */
enum json_type {
    JSON_TYPE_STRING,
    JSON_TYPE_NUMBER,
    JSON_TYPE_BOOLEAN,
    JSON_TYPE_ARRAY,
    JSON_TYPE_OBJECT,
    JSON_TYPE_NULL,
    JSON_TYPE_COUNT,
};

/* A zeroed struct is that of no points. */
struct summary {
    /* The points west of longitude 0, and the others. */
    bool has_half[2];
    struct box halves[2];
    unsigned size_classes; /* of shapes, as in struct source */
    bool omits_fields;     /* there are more than `fields` has room for */
    struct slice fields;   /* borrowed; docs/format.md has the bytes */
};

struct summary_field {
    struct slice name; /* a key of the properties, JSON escaped */
    unsigned types;    /* bit i: enum json_type i */
};

static inline bool summary_is_empty(const struct summary *summary) {
    return !summary->has_half[0] && !summary->has_half[1];
}

/* If the fields change, they move to `room`, which must last as long as the summary is used. */
void summary_add(struct summary *summary, struct buffer *room, const struct row *row);

/* Whether adding the point would change nothing. */
bool summary_covers(const struct summary *summary, const struct row *row);

/* Of a summary that is not empty. West lies above east where it crosses longitude 180. */
struct box summary_bbox(const struct summary *summary);

/* By name, bytewise. Release the array with free(). */
struct summary_field *summary_list_fields(const struct summary *summary, size_t *count);

/* An empty summary takes no bytes. */
void summary_encode(struct buffer *out, const struct summary *summary);
/* The result borrows from `bytes`. It looks only at what has a fixed size, since every request
 * pays for it. The functions above stay within bounds on any fields. */
bool summary_decode(struct slice bytes, struct summary *summary);
/* Whether the rest is as summary_add leaves it, apart from the text of the names. */
bool summary_is_well_formed(const struct summary *summary);
