#include "proto/import/json/members.h"

#include <stdlib.h>

#include "base/json_view.h"
#include "base/memory.h"

void members_free(struct json_members *members) {
    free(members->items);
    *members = (struct json_members){0};
}

void members_add(struct json_members *members, struct slice key, struct slice value) {
    members->items = memory_grow(members->items, &members->capacity, members->count + 1,
                                 sizeof(struct json_member));
    members->items[members->count++] = (struct json_member){key, value, false};
}

void members_load(struct json_members *members, struct slice object) {
    members->count = 0;
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value);) {
        members_add(members, key, value);
    }
}

struct json_member *members_find(const struct json_members *members, struct slice key) {
    for (size_t at = 0; at < members->count; at++) {
        if (!members->items[at].is_taken && slice_equal(members->items[at].key, key)) {
            return &members->items[at];
        }
    }
    return NULL;
}

struct slice members_peek(const struct json_members *members, struct slice key) {
    const struct json_member *member = members_find(members, key);
    return member ? member->value : (struct slice){0};
}

struct slice members_take(struct json_members *members, struct slice key) {
    struct json_member *member = members_find(members, key);
    if (!member) {
        return (struct slice){0};
    }
    member->is_taken = true;
    return member->value;
}

static int compare_keys(const void *a, const void *b) {
    return slice_compare(((const struct json_member *)a)->key,
                         ((const struct json_member *)b)->key);
}

/* Sorts the members, so that two wide objects do not cost the product of their widths. */
static bool check_no_clash(struct json_members *members, struct slice properties,
                           struct error *error) {
    qsort(members->items, members->count, sizeof(struct json_member), compare_keys);
    struct json_member inner;
    for (struct json_items items = json_view_items(properties);
         json_view_next_member(&items, &inner.key, &inner.value);) {
        const struct json_member *outer =
            bsearch(&inner, members->items, members->count, sizeof inner, compare_keys);
        if (outer && !outer->is_taken) {
            return FAIL(error, ERROR_BAD_BODY,
                        "\"%.*s\" is both a key of the point and a key of its properties",
                        SLICE_SHOWN(inner.key));
        }
    }
    return true;
}

static size_t depth_of(struct slice compact) {
    size_t depth = 0;
    size_t deepest = 0;
    bool is_in_string = false;
    for (size_t at = 0; at < compact.size; at++) {
        char byte = compact.data[at];
        is_in_string ^= byte == '"';
        at += byte == '\\';
        if (!is_in_string) {
            depth += byte == '{' || byte == '[';
            depth -= byte == '}' || byte == ']';
            deepest = depth > deepest ? depth : deepest;
        }
    }
    return deepest;
}

bool members_merge_rest(struct json_members *members, struct slice properties, struct buffer *out,
                        struct slice *merged, struct error *error) {
    struct slice inside = json_view_inside(properties);
    out->size = 0;
    for (size_t at = 0; at < members->count; at++) {
        if (members->items[at].is_taken) {
            continue;
        }
        if (out->size == 0) {
            buffer_append_byte(out, '{');
            buffer_append(out, inside);
        }
        json_view_append_key(out, members->items[at].key);
        buffer_append(out, members->items[at].value);
    }
    if (out->size == 0) {
        *merged = inside.size > 0 ? properties : (struct slice){0};
        return true;
    }
    buffer_append_byte(out, '}');
    *merged = buffer_slice(out);
    /* A top-level value is exported one level deeper, inside "properties", and must read back. */
    if (depth_of(*merged) >= JSON_MAX_DEPTH) {
        return FAIL(error, ERROR_BAD_BODY, "the properties are nested more than %d levels deep",
                    JSON_MAX_DEPTH - 1);
    }
    return inside.size == 0 || check_no_clash(members, properties, error);
}

struct slice json_text_of(struct slice value, struct buffer *scratch) {
    if (!json_view_is_string(value)) {
        return value;
    }
    if (!memchr(value.data, '\\', value.size)) {
        return json_view_inside(value);
    }
    scratch->size = 0;
    json_view_unescape(scratch, json_view_inside(value));
    return buffer_slice(scratch);
}

struct slice json_value_in(struct slice object, struct slice key) {
    struct slice value;
    bool found = json_view_is_object(object) && json_view_find(object, key, &value);
    return found ? value : (struct slice){0};
}
