/* Look-ups in a desk's open snapshot, with the errors that users see. */
#pragma once

#include "server/run/task.h"

bool reading_find_collection(struct desk *desk, struct slice name, struct collection *collection,
                             struct error *error);

/* A point that has expired is not found. */
bool reading_find_point(struct desk *desk, const struct collection *collection, struct slice id,
                        int64_t now_ms, struct row *row, struct error *error);
