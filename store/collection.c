#include "store/collection.h"

#include "base/decoder.h"
#include "store/layout.h"

enum { HEAD_BYTES = 20 };

void collection_encode(struct buffer *out, const struct collection *collection) {
    buffer_append_be32(out, collection->number);
    buffer_append_be64(out, collection->point_count);
    buffer_append_be64(out, collection->expiring_count);
    buffer_append(out, collection->indexed_fields);
    buffer_append_byte(out, '\0');
    buffer_append(out, collection->time_field);
    buffer_append_byte(out, '\0');
    buffer_append_byte(out, (char)collection->kind);
    summary_encode(out, &collection->summary);
}

bool collection_decode(struct slice name, struct slice bytes, struct collection *collection) {
    if (bytes.size < HEAD_BYTES || name.size > STORED_NAME_MAX_BYTES ||
        be32_read(bytes.data) > COLLECTION_NUMBER_MAX) {
        return false;
    }
    *collection = (struct collection){.name = name,
                                      .number = be32_read(bytes.data),
                                      .point_count = be64_read(bytes.data + 4),
                                      .expiring_count = be64_read(bytes.data + 12)};
    struct slice rest = slice_after(bytes, HEAD_BYTES);
    collection->indexed_fields = slice_cut(&rest, '\0');
    collection->time_field = slice_cut(&rest, '\0');
    struct decoder decoder = {rest, false};
    unsigned kind = decode_u8(&decoder); /* format 1 has none */
    collection->kind = kind <= KIND_SHAPES ? (enum collection_kind)kind : KIND_UNSET;
    return kind <= KIND_SHAPES && summary_decode(decoder.rest, &collection->summary);
}

bool collection_check_kind(const struct collection *collection, enum collection_kind wanted,
                           struct error *error) {
    enum collection_kind kind = collection_kind_of(collection);
    if (kind == wanted || kind == KIND_UNSET || wanted == KIND_UNSET) {
        return true;
    }
    return FAIL(error, ERROR_CONFLICT,
                "%.*s holds %ss, which are at /v1/%.*s/%ss; %ss need a collection of their own",
                SLICE_SHOWN(collection->name), kind_noun(kind), SLICE_SHOWN(collection->name),
                kind_noun(kind), kind_noun(wanted));
}

static struct slice append_copy(struct buffer *storage, struct slice bytes) {
    buffer_append(storage, bytes);
    return slice_after(buffer_slice(storage), storage->size - bytes.size);
}

struct collection collection_copy(const struct collection *collection, struct buffer *storage) {
    struct collection copy = *collection;
    storage->size = 0;
    buffer_reserve(storage, copy.name.size + copy.indexed_fields.size + copy.time_field.size +
                                copy.summary.fields.size);
    copy.name = append_copy(storage, copy.name);
    copy.indexed_fields = append_copy(storage, copy.indexed_fields);
    copy.time_field = append_copy(storage, copy.time_field);
    copy.summary.fields = append_copy(storage, copy.summary.fields);
    return copy;
}
