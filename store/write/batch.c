#include "store/write/batch.h"

#include <stdlib.h>

#include "base/hash.h"
#include "index/geo/shape.h"
#include "index/geo/shape_key.h"
#include "index/names.h"
#include "store/layout.h"
#include "store/write/batch_layout.h"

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

static void note_point(struct batch *batch, struct slice id) {
    if (batch->point_count++ == 0) {
        memcpy(batch->first_id, id.data, id.size);
        batch->first_id_size = id.size;
    }
}

bool batch_add_point(struct batch *batch, const struct record *record, struct error *error) {
    struct slice id = record->id.size > 0 ? record->id : generate_id(batch);
    if (id.size > ID_MAX_BYTES || record->properties.size > PROPERTIES_MAX_BYTES ||
        record->shape.size > STORED_SHAPE_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE, "an id, a geometry or properties are too long");
    }
    note_point(batch, id);
    struct buffer *tail = &batch->payload.tail;
    struct row row = {.expires_at_ms = record->expires_at_ms, .shape = record->shape};
    size_t value_size = value_size_of(&row) + record->properties.size;
    char *head = buffer_reserve(tail, POINT_HEAD_BYTES);
    be64_write(head, row.shape.size > 0 ? shape_key_of(shape_bbox(row.shape))
                                        : z_of_point(record->point));
    be32_write(head + 8, (uint32_t)(id.size << 24 | value_size));
    tail->size += POINT_HEAD_BYTES;
    buffer_append(tail, id);
    value_append(tail, &row);
    return spool_append(&batch->payload, record->properties, error);
}

bool batch_set_patch(struct batch *batch, struct slice id, const struct record_patch *patch,
                     struct error *error) {
    char head[PATCH_HEAD_BYTES];
    head[0] =
        (char)((patch->sets_lat ? SETS_LAT : 0) | (patch->sets_lon ? SETS_LON : 0) |
               (patch->sets_expiry ? SETS_EXPIRY : 0) |
               (patch->clears_properties ? CLEARS_PROPERTIES : 0) |
               (patch->sets_radius ? SETS_RADIUS : 0) | (patch->shape.size > 0 ? SETS_SHAPE : 0));
    head[1] = (char)id.size;
    be32_write(head + 2, (uint32_t)patch->point.lat);
    be32_write(head + 6, (uint32_t)patch->point.lon);
    be64_write(head + 10, (uint64_t)patch->expires_at_ms);
    buffer_append(&batch->payload.tail, (struct slice){head, sizeof head});
    buffer_append(&batch->payload.tail, id);
    if (patch->sets_radius) {
        buffer_append_be64(&batch->payload.tail, (uint64_t)llround(patch->radius_m * 1000));
    }
    if (patch->shape.size > 0) {
        buffer_append_be32(&batch->payload.tail, (uint32_t)patch->shape.size);
        buffer_append(&batch->payload.tail, patch->shape);
    }
    return spool_append(&batch->payload, patch->properties, error);
}

bool batch_add_patch(struct batch *batch, struct slice id, const struct record_patch *patch,
                     struct error *error) {
    if (!point_id_check(id, error)) {
        return false;
    }
    note_point(batch, id);
    size_t size = PATCH_HEAD_BYTES + id.size + (patch->sets_radius ? sizeof(uint64_t) : 0) +
                  (patch->shape.size > 0 ? RECORD_SIZE_BYTES + patch->shape.size : 0) +
                  patch->properties.size;
    buffer_append_be32(&batch->payload.tail, (uint32_t)size);
    return batch_set_patch(batch, id, patch, error);
}

bool batch_add_id(struct batch *batch, struct slice id, struct error *error) {
    batch->point_count++;
    buffer_append_be32(&batch->payload.tail, (uint32_t)id.size);
    return spool_append(&batch->payload, id, error);
}

void batch_set_settings(struct batch *batch, const struct slice *indexed_fields,
                        const struct slice *time_field) {
    struct buffer *out = &batch->payload.tail;
    batch->kind = time_field ? BATCH_SETTINGS : indexed_fields ? BATCH_CONFIGURE : BATCH_CREATE;
    if (time_field) {
        buffer_append_byte(out,
                           (char)(SETS_TIME_FIELD | (indexed_fields ? SETS_INDEXED_FIELDS : 0)));
    }
    if (indexed_fields) {
        buffer_append(out, *indexed_fields);
    }
    if (time_field) {
        buffer_append_byte(out, '\0');
        buffer_append(out, *time_field);
    }
}

uint64_t row_etag(const struct row *row) {
    uint64_t hash = hash_number(hash_number(HASH_START, row->z), (uint64_t)row->expires_at_ms);
    hash = row->shape.size > 0 ? hash_bytes(hash, row->shape) : hash;
    return hash_number(hash_bytes(hash, row->properties), row->properties.size);
}

bool etag_condition_matches(const struct etag_condition *condition, const struct row *row) {
    if (!row || condition->matches_any) {
        return row != NULL;
    }
    uint64_t etag = row_etag(row);
    for (size_t at = 0; at < condition->count; at++) {
        if (condition->etags[at] == etag) {
            return true;
        }
    }
    return false;
}
