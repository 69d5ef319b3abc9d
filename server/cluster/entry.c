#include "server/cluster/entry.h"

#include <assert.h>
#include <zlib.h>

#include "base/endian.h"
#include "base/hash.h"
#include "index/names.h"

#define MAGIC SLICE("zgeo")

enum { VERSION = 1, COMMON_HEAD_BYTES = 30, WRITE_HEAD_BYTES = 59 };

_Static_assert(COMMON_HEAD_BYTES + WRITE_HEAD_BYTES + COLLECTION_NAME_MAX_BYTES <=
                   ENTRY_HEAD_MAX_BYTES,
               "the publisher leaves this much room");

static void append_number(struct buffer *out, uint64_t number) {
    be64_write(buffer_reserve(out, 8), number);
    out->size += 8;
}

void entry_append(struct buffer *out, const struct log_entry *entry) {
    assert(entry->type != ENTRY_FOREIGN && entry->collection.size <= COLLECTION_NAME_MAX_BYTES);
    buffer_append(out, MAGIC);
    buffer_append_byte(out, VERSION);
    buffer_append_byte(out, (char)entry->type);
    append_number(out, entry->id.node);
    append_number(out, entry->id.number);
    append_number(out, entry->offset);
    if (entry->type == ENTRY_WRITE) {
        append_number(out, entry->first_part_sequence);
        append_number(out, (uint64_t)entry->now_ms);
        append_number(out, entry->point_count);
        append_number(out, entry->key.key_hash);
        append_number(out, entry->key.request_hash);
        append_number(out, entry->seen.sequence);
        append_number(out, entry->seen.digest);
        buffer_append_byte(out, (char)entry->key.is_set);
        buffer_append_byte(out, (char)entry->kind);
        buffer_append_byte(out, (char)entry->collection.size);
        buffer_append(out, entry->collection);
    }
    buffer_append(out, entry->bytes);
}

static bool decode_write(struct log_entry *entry) {
    if (entry->bytes.size < WRITE_HEAD_BYTES) {
        return false;
    }
    const char *head = entry->bytes.data;
    struct slice rest = slice_after(entry->bytes, WRITE_HEAD_BYTES);
    uint8_t kind = (uint8_t)head[57];
    size_t name_size = (uint8_t)head[58];
    entry->first_part_sequence = be64_read(head);
    entry->now_ms = (int64_t)be64_read(head + 8);
    entry->point_count = be64_read(head + 16);
    entry->key = (struct write_key){head[56] != 0, be64_read(head + 24), be64_read(head + 32)};
    entry->seen = (struct log_prefix){be64_read(head + 40), be64_read(head + 48)};
    entry->kind = kind;
    entry->collection = slice_head(rest, name_size);
    entry->bytes = slice_after(rest, entry->collection.size);
    struct error ignored;
    return kind >= BATCH_PUT && kind <= BATCH_CREATE && entry->collection.size == name_size &&
           collection_name_check(entry->collection, &ignored) &&
           (entry->offset == 0 || entry->bytes.size == 0);
}

bool entry_decode(struct slice bytes, struct log_entry *entry) {
    *entry = (struct log_entry){.type = ENTRY_FOREIGN};
    if (!slice_starts_with(bytes, MAGIC)) {
        return true;
    }
    if (bytes.size < COMMON_HEAD_BYTES || bytes.data[4] != VERSION) {
        return false;
    }
    entry->type = (uint8_t)bytes.data[5];
    entry->id = (struct write_id){be64_read(bytes.data + 6), be64_read(bytes.data + 14)};
    entry->offset = be64_read(bytes.data + 22);
    entry->bytes = slice_after(bytes, COMMON_HEAD_BYTES);
    if (entry->type == ENTRY_WRITE) {
        return decode_write(entry);
    }
    return entry->type == ENTRY_PART;
}

/* With the time, a write that was sent again to a log that had lost it is another entry. */
uint64_t entry_hash(const struct stream_entry *entry) {
    uint64_t checksum = crc32_z(0, (const Bytef *)slice_text(entry->bytes), entry->bytes.size);
    return hash_number(hash_number(HASH_START, checksum), (uint64_t)entry->time_ns);
}
