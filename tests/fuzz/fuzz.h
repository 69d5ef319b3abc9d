/* What every fuzz target shares. Besides not crashing, each requires what its parser promises. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "base/error.h"
#include "index/record.h"

/* Each target defines this. */
void fuzz(struct slice input);

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

#define FUZZ_NOW_MS INT64_C(1800000000000)

/* Takes a byte from the front of the input; 0 if there is none. */
uint8_t fuzz_take_byte(struct slice *input);

bool fuzz_is_compact_json(struct slice text);

/* A refusal must make a well-formed reply that blames the input, not the server. */
void fuzz_require_refusal(const struct error *error);

/* A point that a parser has accepted must be fit to store. */
void fuzz_require_storable(const struct record *record);
