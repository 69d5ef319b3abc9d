#include "store/catalog.h"

#include "base/decoder.h"

#define COLLECTION_PREFIX SLICE("collection/")
#define DISCARDED_PREFIX SLICE("discarded/")
#define LAST_NUMBER_KEY SLICE("last_number")
#define POSITION_KEY SLICE("log_position")
#define MERGE_STATE_KEY SLICE("wal")
#define NOTE_PREFIX SLICE("note/")

enum { POSITION_BYTES = 24, NOTE_BYTES = 24 };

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
    if (!collection_decode(entry.key, entry.value, collection)) {
        return txn_fail_damaged(txn, TABLE_META);
    }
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
    collection_encode(&value, collection);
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

void catalog_use_number(struct txn *txn, uint32_t number) {
    if (number > catalog_last_number(txn)) {
        txn_put_u64(txn, TABLE_META, LAST_NUMBER_KEY, number);
    }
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

struct merge_state catalog_get_merge_state(struct txn *txn) {
    struct merge_state state = {0};
    struct decoder decoder = {0};
    if (!txn_get(txn, TABLE_META, MERGE_STATE_KEY, &decoder.rest)) {
        return state;
    }
    state.log_id = decode_be64(&decoder);
    state.generation = decode_be64(&decoder);
    state.attempts = decode_be64(&decoder);
    state.name = decode_sized8(&decoder);
    if (decoder.is_short || state.generation == 0 || state.name.size > STORED_NAME_MAX_BYTES ||
        (state.name.size > 0 && !row_key_decode(decoder.rest, &state.key))) {
        txn_fail_damaged(txn, TABLE_META);
        return (struct merge_state){0};
    }
    return state;
}

void catalog_put_merge_state(struct txn *txn, const struct merge_state *state) {
    if (state->generation == 0) {
        txn_delete(txn, TABLE_META, MERGE_STATE_KEY);
        return;
    }
    struct key value = {0};
    key_append_u64(&value, state->log_id);
    key_append_u64(&value, state->generation);
    key_append_u64(&value, state->attempts);
    key_append_byte(&value, (unsigned)state->name.size);
    if (state->name.size > 0) {
        key_append(&value, state->name);
        key_append_row_key(&value, state->key.z, state->key.id);
    }
    txn_put(txn, TABLE_META, MERGE_STATE_KEY, key_slice(&value));
}
