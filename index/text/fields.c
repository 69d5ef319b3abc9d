#include "index/text/fields.h"

#include "base/json_view.h"

bool fields_include(struct slice indexed_fields, struct slice field) {
    if (indexed_fields.size == 0) {
        return true;
    }
    struct slice quoted;
    for (struct json_items names = json_view_items(indexed_fields);
         json_view_next_element(&names, &quoted);) {
        struct slice name = json_view_inside(quoted);
        if (slice_starts_with(field, name) &&
            (field.size == name.size || field.data[name.size] == '.')) {
            return true;
        }
    }
    return false;
}

void fields_walk_free(struct fields_walk *walk) {
    buffer_free(&walk->path);
    buffer_free(&walk->text);
}

/* base/json_view.h finds the end of a value before it reads the inside, which costs a pass for each
 * level of nesting. Here the read position only moves forward. It stays within bounds on any bytes.
 */
struct field_traversal {
    const char *end;
    struct buffer *path;
    field_visitor *visit;
    void *context;
};

static inline const char *end_of_string(const char *start, const char *end) {
    for (const char *at = start + 1; at < end; at++) {
        if (*at == '"') {
            return at + 1;
        }
        if (*at == '\\' && at + 1 < end) {
            at++;
        }
    }
    return end;
}

static inline const char *end_of_scalar(const char *at, const char *end) {
    if (*at == '"') {
        return end_of_string(at, end);
    }
    while (at < end && *at != ',' && *at != '}' && *at != ']') {
        at++;
    }
    return at;
}

/* Adds the key at `at` to the path, and returns where its value starts. */
static inline const char *enter_key(const struct field_traversal *traversal, const char *at,
                                    unsigned depth) {
    const char *colon = end_of_string(at, traversal->end);
    if (depth > 0) {
        buffer_append_byte(traversal->path, '.');
    }
    buffer_append(traversal->path, json_view_inside(slice_between(at, colon)));
    return colon < traversal->end ? colon + 1 : colon;
}

/* Returns where the object or array at `at` ends, or the end of the text to stop the traversal. */
static const char *visit_container(const struct field_traversal *traversal, const char *at,
                                   unsigned depth) {
    const char *end = traversal->end;
    size_t parent_size = traversal->path->size;
    bool is_object = *at == '{';
    for (at++; at < end && *at != '}' && *at != ']'; at += at < end && *at == ',') {
        if (is_object) {
            at = enter_key(traversal, at, depth);
        }
        if (at == end || depth >= JSON_MAX_DEPTH) {
            return end;
        }
        if (*at == '{' || *at == '[') {
            at = visit_container(traversal, at, depth + 1);
        } else {
            struct slice value = slice_between(at, end_of_scalar(at, end));
            if (!traversal->visit(traversal->context, buffer_slice(traversal->path), value)) {
                return end;
            }
            at += value.size;
        }
        traversal->path->size = parent_size;
    }
    return at < end ? at + 1 : end;
}

void fields_visit(struct fields_walk *walk, struct slice properties, field_visitor *visit,
                  void *context) {
    walk->path.size = 0;
    if (json_view_is_object(properties)) {
        struct field_traversal traversal = {properties.data + properties.size, &walk->path, visit,
                                            context};
        visit_container(&traversal, properties.data, 0);
    }
}

struct slice fields_unescape(struct fields_walk *walk, struct slice value) {
    struct slice escaped = json_view_inside(value);
    if (!memchr(slice_text(escaped), '\\', escaped.size)) {
        return escaped;
    }
    walk->text.size = 0;
    json_view_unescape(&walk->text, escaped);
    return buffer_slice(&walk->text);
}
