#include "store/write/batch_reader.h"

#include "base/decoder.h"
#include "index/geo/shape.h"
#include "index/geo/shape_key.h"
#include "index/names.h"
#include "store/layout.h"
#include "store/write/batch_layout.h"

struct batch_reader batch_reader_open(const struct batch *batch, struct error *error) {
    return (struct batch_reader){
        batch, spool_reader_at(&batch->payload, 0, spool_size(&batch->payload)), .error = error};
}

bool batch_reader_close(struct batch_reader *reader) {
    spool_reader_free(&reader->payload);
    return !reader->has_failed;
}

static bool decode_put(struct decoder *decoder, struct operation *operation) {
    struct error ignored;
    operation->kind = OPERATION_PUT;
    operation->z = decode_be64(decoder);
    operation->id = decode_bytes(decoder, decode_be32(decoder) >> 24);
    operation->value = decoder->rest;
    return point_id_check(operation->id, &ignored) &&
           value_decode(operation->value, &(struct row){0});
}

static bool decode_patch(struct decoder *decoder, struct operation *operation) {
    struct record_patch *patch = &operation->patch;
    unsigned flags = decode_u8(decoder);
    size_t id_size = decode_u8(decoder);
    *patch = (struct record_patch){.sets_lat = flags & SETS_LAT,
                                   .sets_lon = flags & SETS_LON,
                                   .sets_expiry = flags & SETS_EXPIRY,
                                   .clears_properties = flags & CLEARS_PROPERTIES};
    patch->point.lat = (int32_t)decode_be32(decoder);
    patch->point.lon = (int32_t)decode_be32(decoder);
    patch->expires_at_ms = (int64_t)decode_be64(decoder);
    operation->kind = OPERATION_PATCH;
    operation->id = decode_bytes(decoder, id_size);
    patch->sets_radius = flags & SETS_RADIUS;
    patch->radius_m = patch->sets_radius ? (double)decode_be64(decoder) / 1000 : 0;
    if (flags & SETS_SHAPE) {
        patch->shape = decode_sized32(decoder);
    }
    patch->properties = decoder->rest;
    return !decoder->is_short && patch->radius_m <= SHAPE_MAX_RADIUS_M &&
           box_contains(BOX_WORLD, patch->point) &&
           (patch->properties.size == 0 || patch->properties.data[0] == '{');
}

bool operation_decode(enum batch_kind kind, struct slice bytes, struct operation *operation) {
    struct decoder decoder = {bytes, false};
    operation->bytes = bytes;
    if (kind == BATCH_PUT) {
        return decode_put(&decoder, operation);
    }
    if (kind == BATCH_PATCH || kind == BATCH_PATCH_MANY) {
        return decode_patch(&decoder, operation);
    }
    operation->kind = OPERATION_DELETE;
    operation->id = bytes;
    return true;
}

bool batch_reader_fail_malformed(struct batch_reader *reader) {
    reader->has_failed = true;
    return FAIL(reader->error, ERROR_CORRUPT, "a write batch is malformed");
}

static bool read_bytes(struct batch_reader *reader, size_t size, struct slice *bytes) {
    reader->has_failed = !spool_read(&reader->payload, size, bytes, reader->error);
    return !reader->has_failed;
}

bool batch_reader_take_all(struct batch_reader *reader, struct slice *payload) {
    return read_bytes(reader, spool_reader_left(&reader->payload), payload);
}

static bool read_point(struct batch_reader *reader, struct slice *bytes) {
    struct spool_reader *payload = &reader->payload;
    if (payload->ready.size < POINT_HEAD_BYTES &&
        !spool_reader_fill(payload, POINT_HEAD_BYTES, reader->error)) {
        reader->has_failed = true;
        return false;
    }
    uint32_t sizes = be32_read(slice_text(payload->ready) + 8);
    return read_bytes(reader, POINT_HEAD_BYTES + (sizes >> 24) + (sizes & 0xFFFFFF), bytes);
}

static bool read_sized(struct batch_reader *reader, struct slice *bytes) {
    if (!read_bytes(reader, RECORD_SIZE_BYTES, bytes)) {
        return false;
    }
    return read_bytes(reader, be32_read(bytes->data), bytes);
}

static bool read_record(struct batch_reader *reader, struct slice *bytes) {
    uint64_t left = spool_reader_left(&reader->payload);
    enum batch_kind kind = reader->batch->kind;
    bool is_one_record = kind == BATCH_PATCH || kind == BATCH_DELETE;
    if (is_one_record ? reader->has_begun : left == 0) {
        return false;
    }
    switch (kind) {
    case BATCH_PUT:
        return read_point(reader, bytes);
    case BATCH_PATCH_MANY:
    case BATCH_DELETE_MANY:
        return read_sized(reader, bytes);
    case BATCH_PATCH:
    case BATCH_DELETE:
        return read_bytes(reader, left, bytes);
    default:
        return false;
    }
}

static bool is_storable(struct slice shape) {
    return shape.size >= SHAPE_HEAD_BYTES && shape.size <= STORED_SHAPE_MAX_BYTES &&
           shape_view(shape, &(struct shape){0});
}

static bool is_of_kind(const struct operation *operation, bool is_shape) {
    if (operation->kind == OPERATION_PATCH) {
        const struct record_patch *patch = &operation->patch;
        return patch->shape.size > 0 ? is_shape && is_storable(patch->shape)
               : is_shape            ? !patch->sets_lat && !patch->sets_lon
                                     : !patch->sets_radius;
    }
    if (operation->kind == OPERATION_DELETE) {
        return true;
    }
    struct row row = {0};
    value_decode(operation->value, &row);
    return is_shape
               ? is_storable(row.shape) && shape_key_of(shape_bbox(row.shape)) == operation->z
               : row.shape.size == 0 && (row.properties.size == 0 || row.properties.data[0] == '{');
}

bool batch_reader_next(struct batch_reader *reader, struct operation *operation) {
    struct slice bytes;
    if (reader->has_failed || !read_record(reader, &bytes)) {
        return false;
    }
    reader->has_begun = true;
    if (!operation_decode(reader->batch->kind, bytes, operation) ||
        !is_of_kind(operation, reader->batch->options.kind == KIND_SHAPES)) {
        return batch_reader_fail_malformed(reader);
    }
    return true;
}

size_t batch_reader_peek_ids(const struct batch_reader *reader, struct slice *ids, size_t most) {
    struct decoder decoder = {reader->payload.ready, false};
    enum batch_kind kind = reader->batch->kind;
    size_t count = 0;
    for (; count < most && (kind == BATCH_PUT || kind == BATCH_PATCH_MANY); count++) {
        struct operation operation;
        if (kind == BATCH_PUT) {
            decode_be64(&decoder);
            uint32_t sizes = decode_be32(&decoder);
            operation.id = decode_bytes(&decoder, sizes >> 24);
            decode_bytes(&decoder, sizes & 0xFFFFFF);
        } else {
            operation_decode(kind, decode_sized32(&decoder), &operation);
        }
        if (decoder.is_short) {
            break;
        }
        ids[count] = operation.id;
    }
    return count;
}

void batch_reader_apply_settings(struct batch_reader *reader, struct collection *collection) {
    enum batch_kind kind = reader->batch->kind;
    struct decoder decoder = {0};
    if (reader->batch->options.kind != KIND_UNSET) {
        collection->kind = reader->batch->options.kind;
    }
    if ((kind != BATCH_CONFIGURE && kind != BATCH_SETTINGS) ||
        !batch_reader_take_all(reader, &decoder.rest)) {
        return;
    }
    unsigned flags = kind == BATCH_SETTINGS ? decode_u8(&decoder) : SETS_INDEXED_FIELDS;
    struct slice indexed_fields = slice_cut(&decoder.rest, '\0');
    if (memchr(slice_text(decoder.rest), '\0', decoder.rest.size)) {
        batch_reader_fail_malformed(reader);
        return;
    }
    if (flags & SETS_INDEXED_FIELDS) {
        collection->indexed_fields = indexed_fields;
    }
    if (flags & SETS_TIME_FIELD) {
        collection->time_field = decoder.rest;
    }
}
