#include "server/cluster/entry.h"

#include <assert.h>
#include <zlib.h>

#include "base/decoder.h"
#include "base/endian.h"
#include "base/hash.h"
#include "index/names.h"

#define MAGIC SLICE("zgeo")

/* The second version has more kinds, and options. */
enum { FIRST_VERSION = 1, SECOND_VERSION = 2 };

enum {
    COMMON_HEAD_BYTES = 30,
    WRITE_HEAD_BYTES = 59,
    OPTIONS_MAX_BYTES = 1 + 2 * (2 + 8 * ETAGS_MAX),
};

enum { OPTION_REPLACES = 1, OPTION_UPSERTS = 2, OPTION_SKIPS_MISSING = 4, OPTION_KIND_SHIFT = 3 };
enum { CONDITION_NONE, CONDITION_ETAGS, CONDITION_ANY };

_Static_assert(COMMON_HEAD_BYTES + WRITE_HEAD_BYTES + COLLECTION_NAME_MAX_BYTES +
                       OPTIONS_MAX_BYTES <=
                   ENTRY_HEAD_MAX_BYTES,
               "the publisher leaves this much room");

static void append_number(struct buffer *out, uint64_t number) {
    be64_write(buffer_reserve(out, 8), number);
    out->size += 8;
}

static unsigned flags_of(const struct batch_options *options) {
    return (options->replaces ? OPTION_REPLACES : 0) | (options->upserts ? OPTION_UPSERTS : 0) |
           (options->skips_missing ? OPTION_SKIPS_MISSING : 0) | options->kind << OPTION_KIND_SHIFT;
}

static bool needs_second_version(const struct log_entry *entry) {
    const struct batch_options *options = &entry->options;
    return entry->type == ENTRY_WRITE &&
           (entry->kind > BATCH_CREATE || flags_of(options) != 0 || options->if_match.is_set ||
            options->if_none_match.is_set);
}

static void append_condition(struct buffer *out, const struct etag_condition *condition) {
    unsigned form = condition->matches_any ? CONDITION_ANY : CONDITION_ETAGS;
    buffer_append_byte(out, (char)(condition->is_set ? form : CONDITION_NONE));
    buffer_append_byte(out, (char)condition->count);
    for (size_t at = 0; at < condition->count; at++) {
        append_number(out, condition->etags[at]);
    }
}

void entry_append(struct buffer *out, const struct log_entry *entry) {
    assert(entry->type != ENTRY_FOREIGN && entry->collection.size <= COLLECTION_NAME_MAX_BYTES);
    buffer_append(out, MAGIC);
    bool has_options = needs_second_version(entry);
    buffer_append_byte(out, has_options ? SECOND_VERSION : FIRST_VERSION);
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
    if (has_options) {
        buffer_append_byte(out, (char)flags_of(&entry->options));
        append_condition(out, &entry->options.if_match);
        append_condition(out, &entry->options.if_none_match);
    }
    buffer_append(out, entry->bytes);
}

static bool decode_condition(struct decoder *decoder, struct etag_condition *condition) {
    unsigned form = decode_u8(decoder);
    condition->is_set = form != CONDITION_NONE;
    condition->matches_any = form == CONDITION_ANY;
    condition->count = decode_u8(decoder);
    if (form > CONDITION_ANY || condition->count > ETAGS_MAX) {
        return false;
    }
    for (size_t at = 0; at < condition->count; at++) {
        condition->etags[at] = decode_be64(decoder);
    }
    return true;
}

/* Takes them off the front of entry->bytes. */
static bool decode_options(struct log_entry *entry) {
    struct decoder decoder = {entry->bytes, false};
    struct batch_options *options = &entry->options;
    unsigned flags = decode_u8(&decoder);
    options->replaces = flags & OPTION_REPLACES;
    options->upserts = flags & OPTION_UPSERTS;
    options->skips_missing = flags & OPTION_SKIPS_MISSING;
    options->kind = (enum collection_kind)(flags >> OPTION_KIND_SHIFT);
    if (!decode_condition(&decoder, &options->if_match) ||
        !decode_condition(&decoder, &options->if_none_match)) {
        return false;
    }
    entry->bytes = decoder.rest;
    return !decoder.is_short && options->kind <= KIND_SHAPES;
}

static bool is_kind_of(unsigned version, unsigned kind) {
    unsigned last = version == FIRST_VERSION ? BATCH_CREATE : BATCH_DELIVERY;
    return kind >= BATCH_PUT && kind <= last && kind != BATCH_NOTHING;
}

static bool decode_write(struct log_entry *entry, unsigned version) {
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
    if (version == SECOND_VERSION && !decode_options(entry)) {
        return false;
    }
    struct error ignored;
    return is_kind_of(version, kind) && entry->collection.size == name_size &&
           collection_name_check(entry->collection, &ignored) &&
           (entry->offset == 0 || entry->bytes.size == 0);
}

bool entry_decode(struct slice bytes, struct log_entry *entry) {
    *entry = (struct log_entry){.type = ENTRY_FOREIGN};
    if (!slice_starts_with(bytes, MAGIC)) {
        return true;
    }
    if (bytes.size < COMMON_HEAD_BYTES) {
        return false;
    }
    unsigned version = (uint8_t)bytes.data[4];
    if (version != FIRST_VERSION && version != SECOND_VERSION) {
        return false;
    }
    entry->type = (uint8_t)bytes.data[5];
    entry->id = (struct write_id){be64_read(bytes.data + 6), be64_read(bytes.data + 14)};
    entry->offset = be64_read(bytes.data + 22);
    entry->bytes = slice_after(bytes, COMMON_HEAD_BYTES);
    if (entry->type == ENTRY_WRITE) {
        return decode_write(entry, version);
    }
    return entry->type == ENTRY_PART;
}

/* With the time, a write that was sent again to a log that had lost it is another entry. */
uint64_t entry_hash(const struct stream_entry *entry) {
    uint64_t checksum = crc32_z(0, (const Bytef *)slice_text(entry->bytes), entry->bytes.size);
    return hash_number(hash_number(HASH_START, checksum), (uint64_t)entry->time_ns);
}
