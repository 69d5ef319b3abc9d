/* Compact JSON and its views. The input is a document, and after a line break a merge patch. */
#include <jansson.h>

#include "base/json_view.h"
#include "proto/json_fast.h"
#include "proto/json_text.h"
#include "tests/fuzz/fuzz.h"

static json_t *parse(struct slice text) {
    size_t flags = JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL;
    return json_loadb(slice_text(text), text.size, flags, NULL);
}

/* Puts the value together again from its views. On damaged bytes they need only stay in bounds. */
static void append_through_views(struct buffer *out, struct slice value) {
    struct json_items items = json_view_items(value);
    struct slice key;
    struct slice item;
    if (json_view_is_object(value)) {
        buffer_append_byte(out, '{');
        while (json_view_next_member(&items, &key, &item)) {
            json_view_append_key(out, key);
            append_through_views(out, item);
        }
        buffer_append_byte(out, '}');
    } else if (json_view_is_array(value)) {
        buffer_append_byte(out, '[');
        for (const char *comma = ""; json_view_next_element(&items, &item); comma = ",") {
            buffer_append_text(out, comma);
            append_through_views(out, item);
        }
        buffer_append_byte(out, ']');
    } else if (json_view_is_string(value)) {
        struct buffer text = {0};
        json_view_unescape(&text, json_view_inside(value));
        json_text_append_string(out, buffer_slice(&text));
        buffer_free(&text);
    } else {
        buffer_append(out, value);
    }
}

/* RFC 7396 on jansson's trees. It takes `target` over. */
static json_t *merge_trees(json_t *target, json_t *patch) {
    if (!json_is_object(patch) || !json_is_object(target)) {
        json_decref(target);
        return json_is_object(patch) ? merge_trees(json_object(), patch) : json_incref(patch);
    }
    const char *key;
    json_t *value;
    json_object_foreach(patch, key, value) {
        if (json_is_null(value)) {
            json_object_del(target, key);
        } else {
            json_t *former = json_incref(json_object_get(target, key));
            json_object_set_new(target, key, merge_trees(former, value));
        }
    }
    return target;
}

/* Takes `expected` over. */
static void require_value(struct slice text, json_t *expected) {
    json_t *found = parse(text);
    REQUIRE(json_equal(found, expected));
    json_decref(found);
    json_decref(expected);
}

/* What the fast path accepts, jansson must accept too, and the slow path must spell alike. */
static void require_fast_path_agrees(struct slice text) {
    struct buffer fast = {0};
    struct buffer slow = {0};
    text = slice_head(text, json_fast_compact(&fast, text));
    if (text.size > 0) {
        size_t flags = JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES;
        json_t *tree = json_loadb(text.data, text.size, flags, NULL);
        REQUIRE(tree);
        json_decref(tree);
        REQUIRE(json_text_minify(&slow, text) <= JSON_MAX_DEPTH);
    }
    REQUIRE(slice_equal(buffer_slice(&fast), buffer_slice(&slow)));
    buffer_free(&fast);
    buffer_free(&slow);
}

/* Leaves `text` in *compact as it is if it is no JSON. */
static bool read_document(struct slice text, struct buffer *compact) {
    struct buffer rebuilt = {0};
    struct buffer indented = {0};
    struct error error;
    bool is_valid = json_text_compact(compact, text, TEXT_START, &error);
    if (!is_valid) {
        fuzz_require_refusal(&error);
        buffer_set(compact, (struct slice){slice_text(text), text.size});
    }
    append_through_views(&rebuilt, buffer_slice(compact));
    json_text_indent(&indented, buffer_slice(compact), &(size_t){0});
    if (is_valid) {
        REQUIRE(slice_equal(buffer_slice(&rebuilt), buffer_slice(compact)));
        require_value(buffer_slice(compact), parse(text));
        require_value(buffer_slice(&indented), parse(text));
    }
    buffer_free(&rebuilt);
    buffer_free(&indented);
    return is_valid;
}

void fuzz(struct slice input) {
    struct buffer target = {0};
    struct buffer patch = {0};
    struct buffer merged = {0};
    require_fast_path_agrees(input);
    bool are_valid = read_document(slice_cut(&input, '\n'), &target);
    are_valid &= read_document(input, &patch);
    json_view_merge_patch(&merged, buffer_slice(&target), buffer_slice(&patch));
    if (are_valid) {
        json_t *patch_tree = parse(buffer_slice(&patch));
        REQUIRE(fuzz_is_compact_json(buffer_slice(&merged)));
        require_value(buffer_slice(&merged), merge_trees(parse(buffer_slice(&target)), patch_tree));
        json_decref(patch_tree);
    }
    buffer_free(&target);
    buffer_free(&patch);
    buffer_free(&merged);
}
