/* The members of one JSON object. The reader takes those it understands; the rest are properties.
 */
#pragma once

#include "base/error.h"
#include "base/json_view.h"

struct json_member {
    struct slice key;   /* escaped, without quotes */
    struct slice value; /* compact JSON */
    bool is_taken;
};

/* A zeroed struct is empty. `items` is reused from one object to the next; free it at the end. */
struct json_members {
    struct json_member *items;
    size_t count;
    size_t capacity;
};

/* Replaces the content with the members of a compact object, which it borrows from. */
void members_load(struct json_members *members, struct slice object);

/* Moves the items, so pointers to them are invalid afterwards. */
void members_add(struct json_members *members, struct slice key, struct slice value);

/* NULL if there is no such member, or it has been taken. */
static inline struct json_member *members_find(const struct json_members *members,
                                               struct slice key) {
    for (size_t at = 0; at < members->count; at++) {
        if (slice_equal(key, members->items[at].key) && !members->items[at].is_taken) {
            return &members->items[at];
        }
    }
    return NULL;
}

/* Each returns the member's value, or an empty slice if there is no member. */
static inline struct slice member_take(struct json_member *member) {
    if (!member) {
        return (struct slice){0};
    }
    member->is_taken = true;
    return member->value;
}

static inline struct slice members_take(struct json_members *members, struct slice key) {
    return member_take(members_find(members, key));
}

static inline struct slice members_peek(const struct json_members *members, struct slice key) {
    const struct json_member *member = members_find(members, key);
    return member ? member->value : (struct slice){0};
}

/* Sets *merged to `properties` (an object, or empty) with the members that are left, using `out`
 * if there are any. It is empty if it would be {}. A key on both sides is an error. */
bool members_merge_rest(struct json_members *members, struct slice properties, struct buffer *out,
                        struct slice *merged, struct error *error);

/* The value without a type tag, such as the one in {"$numberDouble":"1.5"}. */
struct slice json_untagged(struct slice value);

/* A string's text, which may lie in `scratch`, or any other value as it is; both untagged. */
struct slice json_text_of(struct slice value, struct buffer *scratch);

/* An object's member, or an array's element by its number from 0. Empty if there is none. */
struct slice json_value_in(struct slice container, struct slice key);
