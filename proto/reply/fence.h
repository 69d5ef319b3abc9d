/* A fence's description, in the members that a PUT takes. */
#pragma once

#include "index/fences/fence.h"

/* Opens a JSON object, and leaves it open. A geometry, which can be long, is written only if asked
 * for. */
void fence_append_members(struct buffer *out, const struct fence *fence, bool with_geometry);
