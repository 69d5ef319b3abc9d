/* Picks the properties that `fields` names out of a point's. */
#pragma once

#include "base/buffer.h"

/* A zeroed struct has no names. */
struct selection {
    struct slice *names;
    size_t count;
    struct buffer selected;
};

/* `names` is a compact JSON array, which is borrowed. A name's dots reach into objects, or stand
 * for the dots in a key. */
void selection_init(struct selection *selection, struct slice names);
void selection_free(struct selection *selection);

/* Whether a name covers the member with this key, or reaches into it. */
bool selection_may_keep(const struct selection *selection, struct slice escaped_key);

/* An object of the named properties, which lasts until the next call; empty if there are none. */
struct slice selection_apply(struct selection *selection, struct slice properties);
