/* The `cursor` parameter: where the last page ended. It is all in the text, so the server keeps no
 * state, and a checksum ties it to its query. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "index/plan/field_value.h"
#include "index/record.h"

struct page_token {
    uint64_t z; /* of the last point; or the last cell's key */
    /* With `from`, the centre of the first page: the stored point may move between pages. */
    bool has_centre;
    uint64_t centre_z;
    size_t id_size;
    char id[ID_MAX_BYTES];
    /* With `sort`, the last point's value. */
    enum value_type value_type;
    size_t value_size;
    char value[SORT_VALUE_MAX_BYTES];
};

static inline struct slice page_token_id(const struct page_token *page_token) {
    return (struct slice){page_token->id, page_token->id_size};
}

static inline void page_token_set_id(struct page_token *page_token, struct slice id) {
    page_token->id_size = slice_head(id, ID_MAX_BYTES).size;
    memcpy(page_token->id, slice_text(id), page_token->id_size);
}

static inline struct slice page_token_value(const struct page_token *page_token) {
    return (struct slice){page_token->value, page_token->value_size};
}

static inline void page_token_set_value(struct page_token *page_token, enum value_type type,
                                        struct slice text) {
    page_token->value_type = type;
    page_token->value_size =
        type == VALUE_MISSING ? 0 : slice_head(text, SORT_VALUE_MAX_BYTES).size;
    memcpy(page_token->value, slice_text(text), page_token->value_size);
}

/* The text needs no escaping in a URL, a header or JSON. */
void page_token_encode(struct buffer *out, const struct page_token *page_token,
                       uint64_t fingerprint);

bool page_token_decode(struct slice text, uint64_t fingerprint, struct page_token *page_token,
                       struct error *error);
