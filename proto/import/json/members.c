#include "proto/import/json/members.h"

#include <stdlib.h>

#include "base/memory.h"
#include "proto/json_text.h"
#include "proto/number.h"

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

bool members_merge_rest(struct json_members *members, struct slice properties, struct buffer *out,
                        struct slice *merged, struct error *error) {
    struct slice inside = json_view_inside(properties);
    out->size = 0;
    for (size_t at = 0; at < members->count; at++) {
        const struct json_member *member = &members->items[at];
        if (member->is_taken) {
            continue;
        }
        if (out->size == 0) {
            buffer_append_byte(out, '{');
            buffer_append(out, inside);
        }
        json_view_append_key(out, member->key);
        /* The value is exported one level deeper, inside "properties", and must read back. */
        if (member->value.size < JSON_MAX_DEPTH) {
            buffer_append(out, member->value);
        } else if (json_text_minify(out, member->value) + 2 > JSON_MAX_DEPTH) {
            return FAIL(error, ERROR_BAD_BODY, "the properties are nested more than %d levels deep",
                        JSON_MAX_DEPTH - 1);
        }
    }
    if (out->size == 0) {
        *merged = inside.size > 0 ? properties : (struct slice){0};
        return true;
    }
    buffer_append_byte(out, '}');
    *merged = buffer_slice(out);
    return inside.size > 0 ? check_no_clash(members, properties, error) : true;
}

struct slice json_untagged(struct slice value) {
    struct json_items items = json_view_items(value);
    struct slice tag;
    struct slice inner;
    bool has_tag =
        slice_starts_with(value, SLICE("{\"$")) && json_view_next_member(&items, &tag, &inner);
    return has_tag && items.rest.size == 0 ? inner : value;
}

struct slice json_text_of(struct slice value, struct buffer *scratch) {
    value = json_untagged(value);
    if (!json_view_is_string(value) || !memchr(value.data, '\\', value.size)) {
        return json_view_is_string(value) ? json_view_inside(value) : value;
    }
    scratch->size = 0;
    json_view_unescape(scratch, json_view_inside(value));
    return buffer_slice(scratch);
}

struct slice json_value_in(struct slice container, struct slice key) {
    struct slice value;
    uint64_t index;
    if (json_view_is_array(container) && number_parse_unsigned(key, &index)) {
        for (struct json_items items = json_view_items(container);
             json_view_next_element(&items, &value); index--) {
            if (index == 0) {
                return value;
            }
        }
    }
    bool is_found = json_view_is_object(container) && json_view_find(container, key, &value);
    return is_found ? value : (struct slice){0};
}
