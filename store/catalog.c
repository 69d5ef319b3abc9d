#include "store/catalog.h"

#define COLLECTION_PREFIX SLICE("collection/")
#define DISCARDED_PREFIX SLICE("discarded/")
#define LAST_NUMBER_KEY SLICE("last_number")
#define POSITION_KEY SLICE("log_position")
#define NOTE_PREFIX SLICE("note/")

enum { COLLECTION_HEAD_BYTES = 20, POSITION_BYTES = 24, NOTE_BYTES = 24 };

static struct slice key_of_name(struct key *key, struct slice name) {
    key->size = 0;
    key_append(key, COLLECTION_PREFIX);
    key_append(key, name);
    return key_slice(key);
}

static struct slice key_of_discarded(struct key *key, uint32_t number) {
    key->size = 0;
    key_append(key, DISCARDED_PREFIX);
    key_append_u64(key, number);
    return key_slice(key);
}

static bool decode(struct txn *txn, struct entry entry, struct collection *collection) {
    const char *bytes = entry.value.data;
    if (entry.value.size < COLLECTION_HEAD_BYTES || entry.key.size > COLLECTION_NAME_MAX_BYTES ||
        be32_read(bytes) > COLLECTION_NUMBER_MAX) {
        return txn_fail_damaged(txn, TABLE_META);
    }
    *collection =
        (struct collection){entry.key, be32_read(bytes), be64_read(bytes + 4),
                            be64_read(bytes + 12), slice_after(entry.value, COLLECTION_HEAD_BYTES)};
    return true;
}

bool catalog_get(struct txn *txn, struct slice name, struct collection *collection) {
    struct key key;
    struct entry entry = {.key = name};
    if (!txn_get(txn, TABLE_META, key_of_name(&key, name), &entry.value)) {
        return false;
    }
    return decode(txn, entry, collection);
}

bool catalog_next(struct txn *txn, struct slice after_name, struct collection *collection) {
    struct key key;
    struct entry entry;
    key_of_name(&key, after_name);
    key_append_byte(&key, 0);
    if (!txn_seek(txn, TABLE_META, key_slice(&key), COLLECTION_PREFIX, &entry)) {
        return false;
    }
    return decode(txn, entry, collection);
}

void catalog_put(struct txn *txn, const struct collection *collection) {
    struct buffer value = {0};
    char *head = buffer_reserve(&value, COLLECTION_HEAD_BYTES);
    be32_write(head, collection->number);
    be64_write(head + 4, collection->point_count);
    be64_write(head + 12, collection->expiring_count);
    value.size = COLLECTION_HEAD_BYTES;
    buffer_append(&value, collection->indexed_fields);
    struct key key;
    txn_put(txn, TABLE_META, key_of_name(&key, collection->name), buffer_slice(&value));
    buffer_free(&value);
}

void catalog_delete(struct txn *txn, struct slice name) {
    struct key key;
    txn_delete(txn, TABLE_META, key_of_name(&key, name));
}

uint64_t catalog_last_number(struct txn *txn) {
    uint64_t last = 0;
    txn_get_u64(txn, TABLE_META, LAST_NUMBER_KEY, &last);
    return last;
}

uint32_t catalog_take_number(struct txn *txn) {
    uint64_t last = catalog_last_number(txn);
    if (last >= COLLECTION_NUMBER_MAX) {
        struct error error;
        error_set(&error, ERROR_STORAGE_FULL, "the store has used all its collection numbers");
        return txn_fail(txn, &error);
    }
    txn_put_u64(txn, TABLE_META, LAST_NUMBER_KEY, last + 1);
    return (uint32_t)last + 1;
}

void catalog_set_discarded(struct txn *txn, uint32_t number, bool is_discarded) {
    struct key key;
    if (is_discarded) {
        txn_put(txn, TABLE_META, key_of_discarded(&key, number), (struct slice){0});
    } else {
        txn_delete(txn, TABLE_META, key_of_discarded(&key, number));
    }
}

bool catalog_next_discarded(struct txn *txn, uint32_t least, uint32_t *number) {
    struct key key;
    struct entry entry;
    if (!txn_seek(txn, TABLE_META, key_of_discarded(&key, least), DISCARDED_PREFIX, &entry)) {
        return false;
    }
    if (entry.key.size != 8 || be64_read(entry.key.data) > COLLECTION_NUMBER_MAX) {
        return txn_fail_damaged(txn, TABLE_META);
    }
    *number = (uint32_t)be64_read(entry.key.data);
    return true;
}

static struct slice key_of_note(struct key *key, uint64_t sequence) {
    key->size = 0;
    key_append(key, NOTE_PREFIX);
    key_append_u64(key, sequence % LOG_NOTE_COUNT);
    return key_slice(key);
}

struct log_note catalog_get_note(struct txn *txn, uint64_t sequence) {
    struct key key;
    struct slice value;
    if (!txn_get(txn, TABLE_META, key_of_note(&key, sequence), &value) ||
        value.size != NOTE_BYTES) {
        txn_fail_damaged(txn, TABLE_META);
        return (struct log_note){0};
    }
    return (struct log_note){{be64_read(value.data), be64_read(value.data + 8)},
                             be64_read(value.data + 16)};
}

static void put_note(struct txn *txn, uint64_t sequence, const struct log_note *note) {
    struct key key;
    char bytes[NOTE_BYTES];
    be64_write(bytes, note->name[0]);
    be64_write(bytes + 8, note->name[1]);
    be64_write(bytes + 16, note->digest);
    txn_put(txn, TABLE_META, key_of_note(&key, sequence), (struct slice){bytes, sizeof bytes});
}

static void delete_notes(struct txn *txn) {
    while (txn_seek(txn, TABLE_META, NOTE_PREFIX, NOTE_PREFIX, &(struct entry){0})) {
        txn_delete_current(txn, TABLE_META);
    }
}

struct log_position catalog_get_position(struct txn *txn) {
    struct slice value;
    if (!txn_get(txn, TABLE_META, POSITION_KEY, &value)) {
        return (struct log_position){0};
    }
    if (value.size != POSITION_BYTES) {
        txn_fail_damaged(txn, TABLE_META);
        return (struct log_position){0};
    }
    struct log_position position = {be64_read(value.data), be64_read(value.data + 8),
                                    .entry_hash = be64_read(value.data + 16)};
    if (position.sequence > 0) {
        position.note = catalog_get_note(txn, position.sequence);
    }
    return position;
}

void catalog_put_position(struct txn *txn, const struct log_position *position) {
    char bytes[POSITION_BYTES];
    be64_write(bytes, position->log_id);
    be64_write(bytes + 8, position->sequence);
    be64_write(bytes + 16, position->entry_hash);
    txn_put(txn, TABLE_META, POSITION_KEY, (struct slice){bytes, sizeof bytes});
    if (position->sequence > 0) {
        put_note(txn, position->sequence, &position->note);
    } else {
        delete_notes(txn);
    }
}
