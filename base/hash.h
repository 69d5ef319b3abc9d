/* FNV-1a in 64 bits. It is part of the stored format, and no defence against a forger. */
#pragma once

#include <stdint.h>

#include "base/slice.h"

#define HASH_START UINT64_C(0xcbf29ce484222325)

static inline uint64_t hash_bytes(uint64_t hash, struct slice bytes) {
    for (size_t at = 0; at < bytes.size; at++) {
        hash = (hash ^ (uint8_t)bytes.data[at]) * UINT64_C(0x100000001b3);
    }
    return hash;
}

/* Mixes in a whole number in one step. */
static inline uint64_t hash_number(uint64_t hash, uint64_t number) {
    hash = (hash ^ number) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ (hash >> 32);
}
