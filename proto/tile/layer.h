/* Collects the features of a vector tile's one layer, and packs it. A feature's geometry and its
 * tags are added apart, so that it can be decided late which features have room for which tags. */
#pragma once

#include "index/tile/paths.h"
#include "proto/tile/dictionary.h"

/* The numbers are the format's. */
enum feature_type { FEATURE_POINT = 1, FEATURE_LINE, FEATURE_POLYGON };

/* A stretch of the layer's integers. */
struct integer_range {
    uint32_t first;
    uint32_t count;
};

/* A zeroed struct is empty. */
struct layer {
    struct layer_feature {
        enum feature_type type;
        struct integer_range geometry;
        struct integer_range tags;
    } * features;
    size_t feature_count;
    size_t feature_capacity;
    uint32_t *integers;
    size_t integer_count;
    size_t integer_capacity;
    struct dictionary keys;
    struct dictionary values;
    size_t feature_bytes; /* at most, once packed */
    size_t tag_bytes;     /* of the tags that no feature has yet */
    uint32_t first_tag;
    struct buffer text;
    struct buffer value;
};

void layer_free(struct layer *layer);

/* Each adds a feature without tags. The second adds nothing if there are no paths. */
void layer_add_point(struct layer *layer, struct tile_point point);
void layer_add_paths(struct layer *layer, enum feature_type type, const struct paths *paths);

/* Tags are begun, added, and then given to `count` features, with no geometry in between. */
void layer_begin_tags(struct layer *layer);
void layer_tag_text(struct layer *layer, struct slice key, struct slice text);
void layer_give_tags(struct layer *layer, size_t first_feature, size_t count);

/* From compact JSON other than null. What the format has no type for becomes its JSON text: an
 * array, an object, and a number that neither an int64 nor a double can stand for. */
void layer_tag_json(struct layer *layer, struct slice key, struct slice json);

/* No less than the tile would take now, with the longest name. */
size_t layer_most_bytes(const struct layer *layer);

/* Appends the whole tile, which is no bytes if it has no features. */
void layer_pack(const struct layer *layer, struct slice name, struct buffer *out);
