#include "base/json_view.h"

#include <assert.h>
#include <stdlib.h>
#include <utf8proc.h>

#include "base/memory.h"

/* The offset after the string that opens at `start`. */
static size_t skip_string(struct slice text, size_t start) {
    for (size_t at = start + 1; at < text.size; at++) {
        if (text.data[at] == '"') {
            return at + 1;
        }
        at += text.data[at] == '\\';
    }
    return text.size;
}

/* The length of the value that `text` starts with. */
static size_t value_size(struct slice text) {
    size_t depth = 0;
    size_t at = 0;
    while (at < text.size) {
        char byte = text.data[at];
        if (byte == '"') {
            at = skip_string(text, at);
            continue;
        }
        if (byte == ',' && depth == 0) {
            break;
        }
        depth += byte == '{' || byte == '[';
        depth -= (byte == '}' || byte == ']') && depth > 0;
        at++;
    }
    return at;
}

/* Takes `size` bytes and the colon or comma after them. */
static struct slice take(struct json_items *items, size_t size) {
    struct slice taken = slice_head(items->rest, size);
    items->rest = slice_after(items->rest, size < items->rest.size ? size + 1 : size);
    return taken;
}

bool json_view_next_element(struct json_items *items, struct slice *value) {
    if (items->rest.size == 0) {
        return false;
    }
    *value = take(items, value_size(items->rest));
    return true;
}

bool json_view_next_member(struct json_items *items, struct slice *key, struct slice *value) {
    *key = json_view_inside(take(items, skip_string(items->rest, 0)));
    return json_view_next_element(items, value);
}

bool json_view_find(struct slice object, struct slice key, struct slice *value) {
    struct json_items items = json_view_items(object);
    struct slice candidate;
    while (json_view_next_member(&items, &candidate, value)) {
        if (slice_equal(candidate, key)) {
            return true;
        }
    }
    return false;
}

/* Each letter that may follow a backslash, above the byte that it stands for. */
static const char ESCAPE_LETTERS[] = "\"\\bfnrt";
static const char ESCAPED_BYTES[] = "\"\\\b\f\n\r\t";

/* Takes the four digits after \u. */
static int32_t take_code_unit(struct slice *rest) {
    char digits[5] = {0};
    struct slice taken = slice_head(*rest, 4);
    memcpy(digits, slice_text(taken), taken.size);
    *rest = slice_after(*rest, taken.size);
    return (int32_t)(strtoul(digits, NULL, 16) & 0xFFFF);
}

static void unescape_code_point(struct buffer *out, struct slice *rest) {
    int32_t code = take_code_unit(rest);
    if (code >= 0xD800 && code < 0xDC00 && slice_starts_with(*rest, SLICE("\\u"))) {
        *rest = slice_after(*rest, 2);
        code = 0x10000 + ((code - 0xD800) << 10) + (take_code_unit(rest) & 0x3FF);
    }
    uint8_t *target = (uint8_t *)buffer_reserve(out, 4);
    out->size += (size_t)utf8proc_encode_char(code, target);
}

void json_view_unescape(struct buffer *out, struct slice escaped) {
    for (buffer_append(out, slice_cut(&escaped, '\\')); escaped.size > 0;
         buffer_append(out, slice_cut(&escaped, '\\'))) {
        char letter = escaped.data[0];
        escaped = slice_after(escaped, 1);
        const char *known = memchr(ESCAPE_LETTERS, letter, sizeof ESCAPE_LETTERS - 1);
        if (known) {
            buffer_append_byte(out, ESCAPED_BYTES[known - ESCAPE_LETTERS]);
        } else if (letter == 'u') {
            unescape_code_point(out, &escaped);
        } else {
            buffer_append_byte(out, letter);
        }
    }
}

static bool is_plain_ascii(char byte) {
    return (signed char)byte >= ' ' && byte != '"' && byte != '\\';
}

/* Appends the first character, which is not plain ASCII, and returns its size. */
static size_t escape_character(struct buffer *out, struct slice text) {
    uint8_t byte = (uint8_t)text.data[0];
    if (byte >= 0x80) {
        int32_t code;
        ssize_t size = utf8proc_iterate((const uint8_t *)text.data, (ssize_t)text.size, &code);
        buffer_append(out, size > 0 ? slice_head(text, (size_t)size) : SLICE("\xEF\xBF\xBD"));
        return size > 0 ? (size_t)size : 1;
    }
    const char *known = memchr(ESCAPED_BYTES, byte, sizeof ESCAPED_BYTES - 1);
    if (known) {
        buffer_append_byte(out, '\\');
        buffer_append_byte(out, ESCAPE_LETTERS[known - ESCAPED_BYTES]);
    } else {
        buffer_printf(out, "\\u%04x", byte);
    }
    return 1;
}

void json_view_escape(struct buffer *out, struct slice text) {
    while (text.size > 0) {
        char *target = buffer_reserve(out, text.size);
        size_t plain = 0;
        for (; plain < text.size && is_plain_ascii(text.data[plain]); plain++) {
            target[plain] = text.data[plain];
        }
        out->size += plain;
        text = slice_after(text, plain);
        if (text.size > 0) {
            text = slice_after(text, escape_character(out, text));
        }
    }
}

void json_view_append_key(struct buffer *out, struct slice escaped_key) {
    assert(out->size > 0);
    if (out->data[out->size - 1] != '{') {
        buffer_append_byte(out, ',');
    }
    buffer_append_byte(out, '"');
    buffer_append(out, escaped_key);
    buffer_append(out, SLICE("\":"));
}

/* A member of a patch. They are sorted, so that a wide patch of a wide object is not quadratic. */
struct patch_member {
    struct slice key;
    struct slice value;
    bool is_applied;
};

struct patch_members {
    struct patch_member *items;
    size_t count;
};

static int compare_changes(const void *a, const void *b) {
    return slice_compare(((const struct patch_member *)a)->key,
                         ((const struct patch_member *)b)->key);
}

static struct patch_members changes_of(struct slice patch) {
    size_t capacity = 1;
    struct patch_members changes = {memory_new(capacity, sizeof *changes.items), 0};
    struct patch_member change = {0};
    for (struct json_items items = json_view_items(patch);
         json_view_next_member(&items, &change.key, &change.value);) {
        changes.items = memory_grow(changes.items, &capacity, changes.count + 1, sizeof change);
        changes.items[changes.count++] = change;
    }
    qsort(changes.items, changes.count, sizeof change, compare_changes);
    return changes;
}

static struct patch_member *find_change(struct patch_members changes, struct slice key) {
    struct patch_member wanted = {.key = key};
    return bsearch(&wanted, changes.items, changes.count, sizeof wanted, compare_changes);
}

static void merge(struct buffer *out, struct slice target, struct slice patch, unsigned depth);

static void apply_change(struct buffer *out, struct patch_member *change, struct slice old_value,
                         unsigned depth) {
    if (change && !change->is_applied && !json_view_is_null(change->value)) {
        change->is_applied = true;
        json_view_append_key(out, change->key);
        merge(out, old_value, change->value, depth + 1);
    }
}

static void merge(struct buffer *out, struct slice target, struct slice patch, unsigned depth) {
    if (!json_view_is_object(patch) || depth > JSON_MAX_DEPTH) {
        buffer_append(out, patch);
        return;
    }
    struct patch_members changes = changes_of(patch);
    struct slice key;
    struct slice value;
    buffer_append_byte(out, '{');
    struct json_items old = json_view_items(json_view_is_object(target) ? target : SLICE("{}"));
    while (json_view_next_member(&old, &key, &value)) {
        struct patch_member *change = find_change(changes, key);
        apply_change(out, change, value, depth);
        if (!change) {
            json_view_append_key(out, key);
            buffer_append(out, value);
        }
    }
    for (struct json_items new = json_view_items(patch);
         json_view_next_member(&new, &key, &value);) {
        apply_change(out, find_change(changes, key), (struct slice){0}, depth);
    }
    buffer_append_byte(out, '}');
    free(changes.items);
}

void json_view_merge_patch(struct buffer *out, struct slice target, struct slice patch) {
    merge(out, target, patch, 0);
}
