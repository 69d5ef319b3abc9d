#include "index/text/fields.h"

#include "base/json_view.h"
#include "index/text/fold.h"

bool fields_include(struct slice indexed_fields, struct slice field) {
    struct slice quoted;
    for (struct json_items names = json_view_items(indexed_fields);
         json_view_next_element(&names, &quoted);) {
        struct slice name = json_view_inside(quoted);
        if (slice_starts_with(field, name) &&
            (field.size == name.size || field.data[name.size] == '.')) {
            return true;
        }
    }
    return indexed_fields.size == 0;
}

void fields_walk_free(struct fields_walk *walk) {
    buffer_free(&walk->path);
    buffer_free(&walk->text);
}

struct field_traversal {
    struct buffer *path;
    struct slice indexed_fields;
    field_visitor *visit;
    void *context;
};

static void visit_value(const struct field_traversal *visit, struct slice value, unsigned depth) {
    struct buffer *path = visit->path;
    struct json_items items = json_view_items(value);
    struct slice key;
    struct slice inner;
    if (depth > JSON_MAX_DEPTH) {
        return;
    }
    if (json_view_is_object(value)) {
        size_t parent_size = path->size;
        while (json_view_next_member(&items, &key, &inner)) {
            buffer_append(path, depth > 0 ? SLICE(".") : SLICE(""));
            buffer_append(path, key);
            visit_value(visit, inner, depth + 1);
            path->size = parent_size;
        }
    } else if (json_view_is_array(value)) {
        while (json_view_next_element(&items, &inner)) {
            visit_value(visit, inner, depth + 1);
        }
    } else if (depth > 0 && fields_include(visit->indexed_fields, buffer_slice(path))) {
        visit->visit(visit->context, buffer_slice(path), value);
    }
}

void fields_visit(struct fields_walk *walk, struct slice properties, struct slice indexed_fields,
                  field_visitor *visit, void *context) {
    walk->path.size = 0;
    visit_value(&(struct field_traversal){&walk->path, indexed_fields, visit, context}, properties,
                0);
}

struct word_collector {
    struct buffer *text;
    struct buffer *words;
};

static void collect_words(void *context, struct slice field, struct slice value) {
    (void)field;
    struct word_collector *collector = context;
    if (json_view_is_string(value)) {
        collector->text->size = 0;
        json_view_unescape(collector->text, json_view_inside(value));
        fold_append(collector->words, buffer_slice(collector->text), false);
    }
}

void fields_append_words(struct fields_walk *walk, struct slice properties,
                         struct slice indexed_fields, struct buffer *words) {
    fields_visit(walk, properties, indexed_fields, collect_words,
                 &(struct word_collector){&walk->text, words});
}
