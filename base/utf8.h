/* Checking UTF-8. */
#pragma once

#include "base/slice.h"

enum { UTF8_MAX_CHARACTER_BYTES = 4 };

/* The size of the longest start of `bytes` that is ASCII. */
size_t utf8_ascii_size(struct slice bytes);

/* The size of the longest start of `bytes` that is whole, valid characters. */
size_t utf8_valid_size(struct slice bytes);
