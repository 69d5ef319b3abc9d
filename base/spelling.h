/* "Did you mean": finds the known name that a mistyped one is close to. */
#pragma once

#include "base/slice.h"

/* Set `typed` and zero the rest; then offer each known name. */
struct suggestion {
    struct slice typed;
    const char *name; /* the closest so far, the first among equals; NULL if none is close */
    size_t distance;
};

/* A name is close if one edit turns `typed` into it, or two for a name of six bytes or more, or
 * none for a name of fewer than three. An edit adds, drops or changes a byte, or swaps two
 * neighbours. ASCII case does not count, nor does - against _. `name` is borrowed. */
void suggestion_offer(struct suggestion *suggestion, const char *name);
