#include "server/cluster/history.h"

#include <assert.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "store/snapshot.h"

/* A ring, with a hash table whose chains run from newer to older, so nothing is ever removed. */
struct history {
    uint64_t log_id;
    uint64_t last_sequence;
    uint64_t newest_in_bucket[LOG_NOTE_COUNT];
    struct history_slot {
        struct log_note note;
        uint64_t older_in_bucket;
    } slots[LOG_NOTE_COUNT];
};

struct history *history_new(void) {
    return memory_new(1, sizeof(struct history));
}

void history_free(struct history *history) {
    free(history);
}

static struct log_note dedup_key_of(const struct log_entry *write) {
    return write->key.is_set
               ? (struct log_note){.name = {write->key.key_hash, write->key.request_hash}}
               : (struct log_note){.name = {write->id.node, write->id.number}};
}

static size_t bucket_of(const struct log_note *note) {
    return hash_number(hash_number(HASH_START, note->name[0]), note->name[1]) % LOG_NOTE_COUNT;
}

static bool is_recent(const struct history *history, uint64_t sequence) {
    return history->last_sequence - sequence < LOG_NOTE_COUNT;
}

static void append(struct history *history, struct log_note note) {
    history->last_sequence++;
    struct history_slot *slot = &history->slots[history->last_sequence % LOG_NOTE_COUNT];
    *slot = (struct history_slot){note, 0};
    if (note.name[0] != 0 || note.name[1] != 0) {
        slot->older_in_bucket = history->newest_in_bucket[bucket_of(&note)];
        history->newest_in_bucket[bucket_of(&note)] = history->last_sequence;
    }
}

bool history_align(struct history *history, struct store *store,
                   const struct log_position *position, struct error *error) {
    uint64_t last = position->sequence;
    if (history->log_id == position->log_id && history->last_sequence == last) {
        return true;
    }
    memset(history->newest_in_bucket, 0, sizeof history->newest_in_bucket);
    history->last_sequence = last > LOG_NOTE_COUNT ? last - LOG_NOTE_COUNT : 0;
    struct snapshot *snapshot = snapshot_new(store);
    snapshot_begin(snapshot);
    while (history->last_sequence < last) {
        append(history, snapshot_log_note(snapshot, history->last_sequence + 1));
    }
    bool is_read = snapshot_end(snapshot, error);
    snapshot_free(snapshot);
    history->log_id = is_read ? position->log_id : 0;
    return is_read;
}

static uint64_t digest_at(const struct history *history, uint64_t sequence) {
    assert(is_recent(history, sequence));
    return sequence == 0 ? 0 : history->slots[sequence % LOG_NOTE_COUNT].note.digest;
}

void history_add(struct history *history, struct log_position *position,
                 const struct log_entry *applied) {
    assert(position->sequence == history->last_sequence + 1);
    position->note = applied ? dedup_key_of(applied) : (struct log_note){0};
    position->note.digest =
        hash_number(digest_at(history, history->last_sequence), position->entry_hash);
    append(history, position->note);
}

/* 0 if no recent entry has the key. */
static uint64_t find(const struct history *history, const struct log_note *wanted) {
    uint64_t sequence = history->newest_in_bucket[bucket_of(wanted)];
    while (sequence > 0 && is_recent(history, sequence)) {
        const struct history_slot *slot = &history->slots[sequence % LOG_NOTE_COUNT];
        if (slot->note.name[0] == wanted->name[0] && slot->note.name[1] == wanted->name[1]) {
            return sequence;
        }
        sequence = slot->older_in_bucket;
    }
    return 0;
}

enum write_class history_classify(const struct history *history, const struct log_entry *write,
                                  uint64_t *original_sequence) {
    assert(write->type == ENTRY_WRITE);
    const struct log_prefix *seen = &write->seen;
    if (seen->sequence > history->last_sequence ||
        (is_recent(history, seen->sequence) &&
         digest_at(history, seen->sequence) != seen->digest)) {
        return WRITE_IS_FORKED;
    }
    struct log_note note = dedup_key_of(write);
    *original_sequence = find(history, &note);
    if (*original_sequence > 0) {
        return WRITE_IS_DUPLICATE;
    }
    return is_recent(history, seen->sequence) ? WRITE_IS_NEW : WRITE_IS_TOO_OLD;
}
