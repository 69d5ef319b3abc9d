/* Numbers distinct byte strings in the order in which they first come. */
#pragma once

#include "base/buffer.h"

/* A zeroed struct is empty. */
struct dictionary {
    struct buffer bytes;
    struct dictionary_entry {
        uint32_t start;
        uint32_t size;
        uint64_t hash;
    } * entries;
    size_t count;
    size_t capacity;
    uint32_t *slots;   /* an entry's number plus one, or 0 */
    size_t slot_count; /* a power of two */
};

void dictionary_free(struct dictionary *dictionary);

/* Copies the text if it is new. All texts together must stay below 4 GiB. */
uint32_t dictionary_number(struct dictionary *dictionary, struct slice text);

/* It lasts until the next text is added. */
static inline struct slice dictionary_text(const struct dictionary *dictionary, size_t number) {
    struct dictionary_entry entry = dictionary->entries[number];
    return (struct slice){dictionary->bytes.data + entry.start, entry.size};
}
