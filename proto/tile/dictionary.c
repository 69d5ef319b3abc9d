#include "proto/tile/dictionary.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"

enum { FIRST_SLOT_COUNT = 256 };

void dictionary_free(struct dictionary *dictionary) {
    buffer_free(&dictionary->bytes);
    free(dictionary->entries);
    free(dictionary->slots);
    *dictionary = (struct dictionary){0};
}

/* The slot that has the text, or else the free one where it belongs. */
static uint32_t *find_slot(const struct dictionary *dictionary, struct slice text, uint64_t hash) {
    for (size_t at = hash;; at++) {
        uint32_t *slot = &dictionary->slots[at & (dictionary->slot_count - 1)];
        if (*slot == 0 || (dictionary->entries[*slot - 1].hash == hash &&
                           slice_equal(dictionary_text(dictionary, *slot - 1), text))) {
            return slot;
        }
    }
}

static void grow_slots(struct dictionary *dictionary) {
    free(dictionary->slots);
    dictionary->slot_count = dictionary->slot_count ? 4 * dictionary->slot_count : FIRST_SLOT_COUNT;
    dictionary->slots = memory_new(dictionary->slot_count, sizeof *dictionary->slots);
    for (uint32_t at = 0; at < dictionary->count; at++) {
        *find_slot(dictionary, dictionary_text(dictionary, at), dictionary->entries[at].hash) =
            at + 1;
    }
}

uint32_t dictionary_number(struct dictionary *dictionary, struct slice text) {
    if (2 * dictionary->count >= dictionary->slot_count) {
        grow_slots(dictionary);
    }
    uint64_t hash = hash_number(hash_bytes(HASH_START, text), 0);
    uint32_t *slot = find_slot(dictionary, text, hash);
    if (*slot == 0) {
        dictionary->entries = memory_grow(dictionary->entries, &dictionary->capacity,
                                          dictionary->count + 1, sizeof *dictionary->entries);
        dictionary->entries[dictionary->count++] =
            (struct dictionary_entry){(uint32_t)dictionary->bytes.size, (uint32_t)text.size, hash};
        buffer_append(&dictionary->bytes, text);
        *slot = (uint32_t)dictionary->count;
    }
    return *slot - 1;
}
