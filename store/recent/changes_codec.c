/* Changes as the records of a log frame. docs/format.md specifies them; change both or neither. */
#include "base/decoder.h"
#include "index/names.h"
#include "store/recent/changes.h"

/* A point's record has one of the first four kinds, which are these two flags. */
enum record_kind {
    RECORD_HAD_ROW = 1,
    RECORD_HAS_ROW = 2,
    RECORD_COLLECTION = 4,
    RECORD_DROPPED_COLLECTION = 5,
    RECORD_POSITION = 6,
};

static void encode_point(const struct changes *changes, const struct point_change *change,
                         struct buffer *out) {
    buffer_append_byte(out, (char)((change->had_row ? RECORD_HAD_ROW : 0) |
                                   (change->has_row ? RECORD_HAS_ROW : 0)));
    buffer_append_be32(out, change->number);
    buffer_append_byte(out, (char)change->id_size);
    buffer_append(out, changes_id(changes, change));
    if (change->had_row) {
        buffer_append_be64(out, change->old_z);
    }
    if (change->has_row) {
        buffer_append_be64(out, change->z);
        buffer_append_be32(out, change->value_size);
        buffer_append(out, changes_value(changes, change));
    }
}

static bool decode_point(struct changes *changes, struct decoder *decoder, unsigned kind) {
    struct point_change change = {.had_row = kind & RECORD_HAD_ROW,
                                  .has_row = kind & RECORD_HAS_ROW};
    struct slice value = {0};
    change.number = decode_be32(decoder);
    struct slice id = decode_sized8(decoder);
    if (change.had_row) {
        change.old_z = decode_be64(decoder);
    }
    if (change.has_row) {
        change.z = decode_be64(decoder);
        value = decode_sized32(decoder);
    }
    if (decoder->is_short || id.size == 0 || !value_decode(value, &(struct row){0})) {
        return false;
    }
    change.id_hash = delta_hash_id(id);
    changes_set_point(changes, change, id, value);
    return true;
}

static void encode_collection(const struct collection_change *change, struct buffer *out) {
    buffer_append_byte(out, change->is_dropped ? RECORD_DROPPED_COLLECTION : RECORD_COLLECTION);
    buffer_append_byte(out, (char)change->collection.name.size);
    buffer_append(out, change->collection.name);
    buffer_append_be32(out, 0);
    size_t start = out->size;
    collection_encode(out, &change->collection);
    be32_write(out->data + start - 4, (uint32_t)(out->size - start));
}

static bool decode_collection(struct changes *changes, struct decoder *decoder, bool is_dropped) {
    struct collection_change change = {.is_dropped = is_dropped};
    struct error ignored;
    struct slice name = decode_sized8(decoder);
    struct slice bytes = decode_sized32(decoder);
    if (!(name_is_internal(name) || collection_name_check(name, &ignored)) ||
        !collection_decode(name, bytes, &change.collection)) {
        return false;
    }
    /* Long past, so the first sweep finds the real one. */
    change.earliest_expiry_ms = change.collection.expiring_count > 0 ? 1 : 0;
    changes_set_collection(changes, &change);
    return true;
}

static void encode_position(const struct log_position *position, struct buffer *out) {
    buffer_append_byte(out, RECORD_POSITION);
    buffer_append_be64(out, position->log_id);
    buffer_append_be64(out, position->sequence);
    buffer_append_be64(out, position->entry_hash);
    buffer_append_be64(out, position->note.name[0]);
    buffer_append_be64(out, position->note.name[1]);
    buffer_append_be64(out, position->note.digest);
}

static bool decode_position(struct changes *changes, struct decoder *decoder) {
    struct log_position position;
    position.log_id = decode_be64(decoder);
    position.sequence = decode_be64(decoder);
    position.entry_hash = decode_be64(decoder);
    position.note.name[0] = decode_be64(decoder);
    position.note.name[1] = decode_be64(decoder);
    position.note.digest = decode_be64(decoder);
    changes_add_position(changes, &position);
    return !decoder->is_short;
}

void changes_encode(const struct changes *changes, struct buffer *out) {
    for (size_t at = 0; at < changes->point_count; at++) {
        if (!changes->points[at].is_overridden) {
            encode_point(changes, &changes->points[at], out);
        }
    }
    for (size_t at = 0; at < changes->collection_count; at++) {
        encode_collection(&changes->collections[at], out);
    }
    for (size_t at = 0; at < changes->position_count; at++) {
        encode_position(&changes->positions[at], out);
    }
}

static bool decode_record(struct changes *changes, struct decoder *decoder) {
    unsigned kind = decode_u8(decoder);
    switch (kind) {
    case RECORD_COLLECTION:
    case RECORD_DROPPED_COLLECTION:
        return decode_collection(changes, decoder, kind == RECORD_DROPPED_COLLECTION);
    case RECORD_POSITION:
        return decode_position(changes, decoder);
    default:
        if (kind > RECORD_POSITION) {
            return false;
        }
        return decode_point(changes, decoder, kind);
    }
}

bool changes_decode(struct changes *changes, struct slice records) {
    for (struct decoder decoder = {records, false}; decoder.rest.size > 0;) {
        if (!decode_record(changes, &decoder)) {
            return false;
        }
    }
    return true;
}
