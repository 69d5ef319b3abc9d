#include "index/geo/outline.h"

#include "base/decoder.h"

static bool decode_path(const struct shape *shape, struct decoder *decoder, unsigned mark,
                        struct outline_item *item) {
    item->kind = OUTLINE_PATH;
    item->next_vertex = decode_be32(decoder);
    item->vertex_count = decode_be32(decoder);
    if (mark == OUTLINE_MARK_PATH_WITH_EXTRAS) {
        item->extras = decode_bytes(decoder, decode_be32(decoder));
    }
    return !decoder->is_short &&
           (uint64_t)item->next_vertex + item->vertex_count <= shape->vertex_count;
}

bool outline_next(struct outline *outline, struct outline_item *item) {
    struct decoder decoder = {outline->rest, false};
    unsigned mark = decode_u8(&decoder);
    size_t depth = outline->depth;
    *item = (struct outline_item){.kind = OUTLINE_CLOSE};
    if (depth > 0) {
        item->type = outline->types[depth - 1];
        item->number = outline->item_counts[depth - 1]++;
    }
    bool takes_paths = depth > 0 && item->type < GEOMETRY_MULTI_POLYGON;
    if (takes_paths && mark >= OUTLINE_MARK_PATH &&
        decode_path(outline->shape, &decoder, mark, item)) {
        outline->rest = decoder.rest;
        return true;
    }
    if (!takes_paths && mark >= GEOMETRY_POINT && mark <= GEOMETRY_COLLECTION &&
        depth < OUTLINE_MAX_DEPTH) {
        item->kind = OUTLINE_OPEN;
        item->type = outline->types[depth] = (enum geometry_type)mark;
        outline->item_counts[outline->depth++] = 0;
        outline->rest = decoder.rest;
        return true;
    }
    *item = (struct outline_item){OUTLINE_CLOSE, item->type, .number = item->number};
    outline->rest = mark == OUTLINE_MARK_CLOSE && depth > 1 ? decoder.rest : (struct slice){0};
    outline->depth -= depth > 0;
    return depth > 0;
}

enum geometry_type outline_parent_of(const struct outline *outline,
                                     const struct outline_item *item) {
    size_t depth = outline->depth - (item->kind == OUTLINE_OPEN);
    return depth > 0 ? outline->types[depth - 1] : 0;
}

bool outline_next_vertex(const struct shape *shape, struct outline_item *path,
                         struct vertex *vertex, struct slice *extra) {
    if (path->vertex_count == 0) {
        return false;
    }
    struct point point = shape_vertex(shape, path->next_vertex++);
    path->vertex_count--;
    *vertex = (struct vertex){point.lon, point.lat};
    *extra = (struct slice){0};
    if (path->extras.size > 0) {
        struct decoder decoder = {path->extras, false};
        vertex->lon += (decode_u8(&decoder) - 128) * LON_TURN;
        *extra = decode_bytes(&decoder, decode_u8(&decoder));
        path->extras = decoder.rest;
    }
    return true;
}
