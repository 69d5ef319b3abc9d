#include "store/write/batch.h"

#include <stdlib.h>

#include "index/geo/zorder.h"
#include "index/names.h"
#include "store/layout.h"

/* A point is its Z, the sizes of its id (1 byte) and its value (3 bytes), then those two. A patch
 * is its flags, the id's size, lat, lon and expiry, then the id and the properties. */
enum { POINT_HEAD_BYTES = 12, PATCH_HEAD_BYTES = 18 };
enum { SETS_LAT = 1, SETS_LON = 2, SETS_EXPIRY = 4, CLEARS_PROPERTIES = 8 };

enum { TIME_DIGITS = 9, RANDOM_DIGITS = 8, STEM_DIGITS = TIME_DIGITS + RANDOM_DIGITS };

void batch_init(struct batch *batch, enum batch_kind kind, struct slice collection, int64_t now_ms,
                const char *temp_directory) {
    *batch = (struct batch){.kind = kind, .now_ms = now_ms, .payload = spool_in(temp_directory)};
    collection = slice_head(collection, COLLECTION_NAME_MAX_BYTES);
    memcpy(batch->collection, slice_text(collection), collection.size);
}

void batch_free(struct batch *batch) {
    spool_free(&batch->payload);
}

static void write_base32(char *text, size_t digits, uint64_t value) {
    for (; digits > 0; value >>= 5) {
        text[--digits] = "0123456789abcdefghjkmnpqrstvwxyz"[value & 31];
    }
}

/* The batch's millisecond, 40 random bits, and the point's number in the batch. */
static struct slice generate_id(struct batch *batch) {
    char *id = batch->id_stem;
    if (id[0] == '\0') {
        uint64_t random;
        arc4random_buf(&random, sizeof random);
        write_base32(id, TIME_DIGITS, (uint64_t)batch->now_ms);
        write_base32(id + TIME_DIGITS, RANDOM_DIGITS, random);
    }
    size_t digits = 3;
    while (batch->point_count >> (5 * digits) != 0) {
        digits++;
    }
    write_base32(id + STEM_DIGITS, digits, batch->point_count);
    return (struct slice){id, STEM_DIGITS + digits};
}

bool batch_add_point(struct batch *batch, const struct record *record, struct error *error) {
    struct slice id = record->id.size > 0 ? record->id : generate_id(batch);
    if (id.size > ID_MAX_BYTES || record->properties.size > PROPERTIES_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE, "a point's id or properties are too long");
    }
    if (batch->point_count++ == 0) {
        memcpy(batch->first_id, id.data, id.size);
        batch->first_id_size = id.size;
    }
    struct buffer *tail = &batch->payload.tail;
    size_t value_size = record->properties.size + (record->expires_at_ms ? VALUE_EXPIRY_BYTES : 0);
    char *head = buffer_reserve(tail, POINT_HEAD_BYTES);
    be64_write(head, z_of_point(record->point));
    be32_write(head + 8, (uint32_t)(id.size << 24 | value_size));
    tail->size += POINT_HEAD_BYTES;
    buffer_append(tail, id);
    value_append(tail, record->expires_at_ms, (struct slice){0});
    return spool_append(&batch->payload, record->properties, error);
}

static bool fail_malformed(struct error *error) {
    return FAIL(error, ERROR_CORRUPT, "a write batch is malformed");
}

bool batch_read_point(struct spool_reader *reader, uint64_t *z, struct slice *id,
                      struct slice *value, struct error *error) {
    struct slice bytes;
    if (!spool_read(reader, POINT_HEAD_BYTES, &bytes, error)) {
        return false;
    }
    *z = be64_read(bytes.data);
    size_t id_size = be32_read(bytes.data + 8) >> 24;
    size_t value_size = be32_read(bytes.data + 8) & 0xFFFFFF;
    if (!spool_read(reader, id_size + value_size, &bytes, error)) {
        return false;
    }
    *id = slice_head(bytes, id_size);
    *value = slice_after(bytes, id_size);
    if (!point_id_check(*id, error) || !value_decode(*value, &(struct row){0})) {
        return fail_malformed(error);
    }
    return true;
}

bool batch_set_patch(struct batch *batch, struct slice id, const struct record_patch *patch,
                     struct error *error) {
    char head[PATCH_HEAD_BYTES];
    head[0] = (char)((patch->sets_lat ? SETS_LAT : 0) | (patch->sets_lon ? SETS_LON : 0) |
                     (patch->sets_expiry ? SETS_EXPIRY : 0) |
                     (patch->clears_properties ? CLEARS_PROPERTIES : 0));
    head[1] = (char)id.size;
    be32_write(head + 2, (uint32_t)patch->point.lat);
    be32_write(head + 6, (uint32_t)patch->point.lon);
    be64_write(head + 10, (uint64_t)patch->expires_at_ms);
    buffer_append(&batch->payload.tail, (struct slice){head, sizeof head});
    buffer_append(&batch->payload.tail, id);
    return spool_append(&batch->payload, patch->properties, error);
}

bool batch_decode_patch(struct slice payload, struct slice *id, struct record_patch *patch,
                        struct error *error) {
    if (payload.size < PATCH_HEAD_BYTES ||
        payload.size - PATCH_HEAD_BYTES < (uint8_t)payload.data[1]) {
        return fail_malformed(error);
    }
    const char *head = payload.data;
    struct slice rest = slice_after(payload, PATCH_HEAD_BYTES);
    *id = slice_head(rest, (uint8_t)head[1]);
    *patch = (struct record_patch){
        .sets_lat = head[0] & SETS_LAT,
        .sets_lon = head[0] & SETS_LON,
        .sets_expiry = head[0] & SETS_EXPIRY,
        .clears_properties = head[0] & CLEARS_PROPERTIES,
        .point = {(int32_t)be32_read(head + 2), (int32_t)be32_read(head + 6)},
        .expires_at_ms = (int64_t)be64_read(head + 10),
        .properties = slice_after(rest, id->size),
    };
    if (!box_contains(BOX_WORLD, patch->point) ||
        (patch->properties.size > 0 && patch->properties.data[0] != '{')) {
        return fail_malformed(error);
    }
    return true;
}
