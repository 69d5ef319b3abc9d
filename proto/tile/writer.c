/* Geometry comes first, and is drawn again with cells twice as large if it proves too detailed.
 * Every feature then gets its id. Properties share the room that is left, the smallest first, so a
 * few huge ones cost the others nothing. */
#include "proto/tile/writer.h"

#include "base/json_view.h"
#include "index/tile/drawing.h"
#include "proto/reply/selection.h"
#include "proto/tile/attributes.h"
#include "proto/tile/layer.h"

enum {
    /* Properties are left out rather than let a tile grow beyond this. */
    POINT_TILE_MAX_BYTES = 500000,
    SHAPE_TILE_MAX_BYTES = 2000000,
    /* Repeated names and values take no room, but they take time. */
    PROPERTIES_READ_PER_TILE_BYTE = 2,

    /* What the geometry of shapes may take before it is drawn more coarsely. */
    GEOMETRY_MAX_BYTES = 1000000,
    DRAWING_MAX_STEPS = 150000000,
    COARSEST_GEOMETRY_MAX_BYTES = 64 * 1024 * 1024,

    /* A tag is two numbers of up to three bytes. A new key has a head, and a new value has two. */
    TAG_NUMBERS_MOST_BYTES = 6,
    TAG_ENTRIES_MOST_BYTES = 15 + sizeof ATTRIBUTE_PREFIX,
    /* The names of our own attributes, and `true`. */
    OWN_ENTRIES_MOST_BYTES = 64,

    FEATURE_WORK = 20,
    PARSED_BYTES_PER_WORK = 2,
};

/* A row that has features. A shape has one for each kind of geometry in it. */
struct drawn_row {
    const struct row *row;
    size_t first_feature;
    size_t feature_count;
    size_t properties_size; /* of those that were asked for */
};

struct tile_writer {
    const struct tile_request *request;
    const struct tile_contents *contents;
    struct layer layer;
    struct drawn_row *drawn;
    size_t drawn_count;
    struct selection selection;
    struct buffer name;
    size_t max_bytes;
    size_t reserved_bytes; /* for the ids that are still to come */
    size_t read_bytes;     /* of properties */
};

static void note_features(struct tile_writer *writer, const struct row *row, size_t first_feature) {
    size_t count = writer->layer.feature_count - first_feature;
    if (count > 0) {
        writer->drawn[writer->drawn_count++] = (struct drawn_row){row, first_feature, count, 0};
    }
}

static void draw_points(struct tile_writer *writer) {
    for (size_t at = 0; at < writer->contents->row_count; at++) {
        const struct row *row = &writer->contents->rows[at];
        layer_add_point(&writer->layer, tile_place(writer->request->tile, z_to_point(row->z)));
        note_features(writer, row, at);
    }
}

static void draw_each_shape(struct tile_writer *writer, struct drawing *drawing, size_t max_bytes) {
    struct layer *layer = &writer->layer;
    for (size_t at = 0; at < writer->contents->row_count; at++) {
        const struct row *row = &writer->contents->rows[at];
        if (!drawing_draw(drawing, row->shape)) {
            return;
        }
        size_t first_feature = layer->feature_count;
        layer_add_paths(layer, FEATURE_POLYGON, &drawing->rings);
        layer_add_paths(layer, FEATURE_LINE, &drawing->lines);
        layer_add_paths(layer, FEATURE_POINT, &drawing->points);
        note_features(writer, row, first_feature);
        if (layer_most_bytes(layer) > max_bytes) {
            drawing->canvas.state = CANVAS_TOO_FINE;
            return;
        }
    }
}

static bool draw_shapes(struct tile_writer *writer, struct error *error) {
    for (int size = CANVAS_FINEST_CELL; size <= CANVAS_COARSEST_CELL; size *= 2) {
        bool is_last = size == CANVAS_COARSEST_CELL;
        struct drawing drawing;
        drawing_init(&drawing, writer->request->tile, size, &writer->request->meter);
        drawing.canvas.steps_left = is_last ? UINT64_MAX : DRAWING_MAX_STEPS;
        draw_each_shape(writer, &drawing,
                        is_last ? COARSEST_GEOMETRY_MAX_BYTES : GEOMETRY_MAX_BYTES);
        drawing_free(&drawing);
        if (drawing.canvas.state != CANVAS_TOO_FINE) {
            return drawing.canvas.state == CANVAS_READY;
        }
        layer_free(&writer->layer);
        writer->drawn_count = 0;
    }
    return FAIL(error, ERROR_TOO_LARGE,
                "the shapes of this tile take more than %d MiB even when drawn coarsely; zoom in, "
                "or narrow them with q or where",
                COARSEST_GEOMETRY_MAX_BYTES >> 20);
}

static void add_clusters(struct tile_writer *writer) {
    struct layer *layer = &writer->layer;
    for (size_t at = 0; at < writer->contents->cluster_count; at++) {
        struct cluster cluster = writer->contents->clusters[at];
        layer_add_point(layer, cluster.place);
        writer->name.size = 0;
        buffer_append_unsigned(&writer->name, cluster.count);
        layer_begin_tags(layer);
        layer_tag_json(layer, SLICE(ATTRIBUTE_POINT_COUNT), buffer_slice(&writer->name));
        layer_give_tags(layer, layer->feature_count - 1, 1);
    }
}

/* They last until the next call. */
static struct slice wanted_properties(struct tile_writer *writer, const struct row *row) {
    if (writer->request->fields.size == 0) {
        return row->properties;
    }
    return selection_apply(&writer->selection, row->properties);
}

/* With the mark of omitted properties. */
static size_t id_most_bytes(const struct drawn_row *drawn) {
    enum { VALUE_HEADS_MOST_BYTES = 8 };
    return drawn->row->id.size + VALUE_HEADS_MOST_BYTES +
           drawn->feature_count * 2 * TAG_NUMBERS_MOST_BYTES;
}

static bool has_room_for(struct tile_writer *writer, const struct drawn_row *drawn,
                         struct slice properties) {
    enum { DOUBLE_BYTES = 8 };
    size_t bytes = layer_most_bytes(&writer->layer) + writer->reserved_bytes;
    struct slice name;
    struct slice value;
    for (struct json_items items = json_view_items(properties);
         json_view_next_member(&items, &name, &value);) {
        bytes += name.size + (value.size > DOUBLE_BYTES ? value.size : DOUBLE_BYTES) +
                 TAG_ENTRIES_MOST_BYTES + drawn->feature_count * TAG_NUMBERS_MOST_BYTES;
    }
    return bytes <= writer->max_bytes;
}

static void tag_properties(struct tile_writer *writer, struct slice properties) {
    struct slice name;
    struct slice value;
    for (struct json_items items = json_view_items(properties);
         json_view_next_member(&items, &name, &value);) {
        if (!json_view_is_null(value)) {
            buffer_set(&writer->name,
                       attribute_is_taken(name) ? SLICE(ATTRIBUTE_PREFIX) : SLICE(""));
            json_view_unescape(&writer->name, name);
            layer_tag_json(&writer->layer, buffer_slice(&writer->name), value);
        }
    }
}

static void tag_row(struct tile_writer *writer, const struct drawn_row *drawn) {
    struct layer *layer = &writer->layer;
    writer->read_bytes += drawn->properties_size;
    bool may_read = writer->read_bytes <= PROPERTIES_READ_PER_TILE_BYTE * writer->max_bytes;
    struct slice properties = may_read ? wanted_properties(writer, drawn->row) : SLICE("");
    bool has_room = may_read && has_room_for(writer, drawn, properties);
    layer_begin_tags(layer);
    layer_tag_text(layer, SLICE(ATTRIBUTE_ID), drawn->row->id);
    if (has_room) {
        tag_properties(writer, properties);
    } else if (drawn->properties_size > 0) {
        layer_tag_json(layer, SLICE(ATTRIBUTE_OMITTED), SLICE("true"));
    }
    layer_give_tags(layer, drawn->first_feature, drawn->feature_count);
    writer->reserved_bytes -= id_most_bytes(drawn);
}

static int compare_sizes(const void *left, const void *right) {
    const struct drawn_row *a = left;
    const struct drawn_row *b = right;
    if (a->properties_size != b->properties_size) {
        return a->properties_size < b->properties_size ? -1 : 1;
    }
    return a->first_feature < b->first_feature ? -1 : a->first_feature > b->first_feature;
}

/* `fields` has all properties parsed, however few it keeps. */
static bool spend_on_row(const struct tile_writer *writer, const struct drawn_row *drawn) {
    enum { EMPTY_ARRAY_BYTES = 2 };
    bool selects = writer->request->fields.size > EMPTY_ARRAY_BYTES;
    size_t size = selects ? drawn->row->properties.size : drawn->properties_size;
    return work_meter_spend(&writer->request->meter, FEATURE_WORK + size / PARSED_BYTES_PER_WORK);
}

static bool tag_rows(struct tile_writer *writer) {
    for (size_t at = 0; at < writer->drawn_count; at++) {
        struct drawn_row *drawn = &writer->drawn[at];
        if (!spend_on_row(writer, drawn)) {
            return false;
        }
        drawn->properties_size = wanted_properties(writer, drawn->row).size;
        writer->reserved_bytes += id_most_bytes(drawn);
    }
    qsort(writer->drawn, writer->drawn_count, sizeof *writer->drawn, compare_sizes);
    for (size_t at = 0; at < writer->drawn_count; at++) {
        if (!spend_on_row(writer, &writer->drawn[at])) {
            return false;
        }
        tag_row(writer, &writer->drawn[at]);
    }
    return true;
}

static bool fill_layer(struct tile_writer *writer, struct error *error) {
    const struct tile_contents *contents = writer->contents;
    if (!work_meter_spend(&writer->request->meter,
                          FEATURE_WORK * (contents->row_count + contents->cluster_count))) {
        return false;
    }
    if (!writer->request->holds_shapes) {
        draw_points(writer);
    } else if (contents->row_count > 0 && !draw_shapes(writer, error)) {
        return false;
    }
    add_clusters(writer);
    return tag_rows(writer);
}

bool tile_write(struct buffer *out, const struct tile_request *request,
                const struct tile_contents *contents, struct error *error) {
    struct tile_writer writer = {
        request, contents, .drawn = memory_new(contents->row_count + 1, sizeof *writer.drawn),
        .max_bytes = request->holds_shapes ? SHAPE_TILE_MAX_BYTES : POINT_TILE_MAX_BYTES,
        .reserved_bytes = OWN_ENTRIES_MOST_BYTES};
    if (request->fields.size > 0) {
        selection_init(&writer.selection, request->fields);
    }
    bool is_filled = fill_layer(&writer, error);
    if (is_filled) {
        layer_pack(&writer.layer, request->layer_name, out);
    }
    layer_free(&writer.layer);
    selection_free(&writer.selection);
    buffer_free(&writer.name);
    free(writer.drawn);
    return is_filled;
}
