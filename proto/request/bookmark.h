/* The `cursor` parameter: where the last page ended. It is all in the text, so the server keeps no
 * state, and a checksum ties it to its query. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "index/record.h"

struct bookmark {
    uint64_t z; /* of the last point; or the last cell's key */
    /* With `from`, the centre of the first page: the stored point may move between pages. */
    bool has_centre;
    uint64_t centre_z;
    size_t id_size;
    char id[ID_MAX_BYTES];
};

static inline struct slice bookmark_id(const struct bookmark *bookmark) {
    return (struct slice){bookmark->id, bookmark->id_size};
}

static inline void bookmark_set_id(struct bookmark *bookmark, struct slice id) {
    bookmark->id_size = slice_head(id, ID_MAX_BYTES).size;
    memcpy(bookmark->id, slice_text(id), bookmark->id_size);
}

/* The text needs no escaping in a URL, a header or JSON. */
void bookmark_encode(struct buffer *out, const struct bookmark *bookmark, uint64_t fingerprint);

bool bookmark_decode(struct slice text, uint64_t fingerprint, struct bookmark *bookmark,
                     struct error *error);
