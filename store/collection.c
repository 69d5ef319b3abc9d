#include "store/collection.h"

#include "store/layout.h"

enum { HEAD_BYTES = 20 };

void collection_encode(struct buffer *out, const struct collection *collection) {
    buffer_append_be32(out, collection->number);
    buffer_append_be64(out, collection->point_count);
    buffer_append_be64(out, collection->expiring_count);
    buffer_append(out, collection->indexed_fields);
    if (collection->time_field.size > 0) {
        buffer_append_byte(out, '\0');
        buffer_append(out, collection->time_field);
    }
}

bool collection_decode(struct slice name, struct slice bytes, struct collection *collection) {
    if (bytes.size < HEAD_BYTES || name.size > COLLECTION_NAME_MAX_BYTES ||
        be32_read(bytes.data) > COLLECTION_NUMBER_MAX) {
        return false;
    }
    struct slice settings = slice_after(bytes, HEAD_BYTES);
    struct slice indexed_fields = slice_cut(&settings, '\0');
    *collection = (struct collection){name,
                                      be32_read(bytes.data),
                                      be64_read(bytes.data + 4),
                                      be64_read(bytes.data + 12),
                                      indexed_fields,
                                      settings};
    return true;
}

static struct slice append_copy(struct buffer *storage, struct slice bytes) {
    buffer_append(storage, bytes);
    return slice_after(buffer_slice(storage), storage->size - bytes.size);
}

struct collection collection_copy(const struct collection *collection, struct buffer *storage) {
    struct collection copy = *collection;
    storage->size = 0;
    buffer_reserve(storage, copy.name.size + copy.indexed_fields.size + copy.time_field.size);
    copy.name = append_copy(storage, copy.name);
    copy.indexed_fields = append_copy(storage, copy.indexed_fields);
    copy.time_field = append_copy(storage, copy.time_field);
    return copy;
}
