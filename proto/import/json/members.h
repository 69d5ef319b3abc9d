/* The members of one JSON object, from which the reader takes those it understands. What is left
 * becomes properties. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct json_member {
    struct slice key;   /* escaped, without quotes */
    struct slice value; /* compact JSON */
    bool is_taken;
};

/* A zeroed struct is empty. Its memory is reused from one object to the next. */
struct json_members {
    struct json_member *items;
    size_t count;
    size_t capacity;
};

void members_free(struct json_members *members);

/* Replaces the content with the members of a compact object, which it borrows from. */
void members_load(struct json_members *members, struct slice object);

/* Moves the items, so pointers to them are invalid afterwards. */
void members_add(struct json_members *members, struct slice key, struct slice value);

/* NULL if there is no such member, or it has been taken. */
struct json_member *members_find(const struct json_members *members, struct slice key);

/* The member's value, or an empty slice. */
struct slice members_peek(const struct json_members *members, struct slice key);
struct slice members_take(struct json_members *members, struct slice key);

/* Sets *merged to `properties` (an object, or empty) with the members that are left, using `out`
 * if there are any. It is empty if it would be {}. A key on both sides is an error. */
bool members_merge_rest(struct json_members *members, struct slice properties, struct buffer *out,
                        struct slice *merged, struct error *error);

/* A string's text, which may lie in `scratch`, or any other value as it is. */
struct slice json_text_of(struct slice value, struct buffer *scratch);

/* Empty unless `object` is an object with that key. */
struct slice json_value_in(struct slice object, struct slice key);
