/* Look-ups in a thread's open snapshot, with the errors that users see. */
#pragma once

#include "server/run/thread_context.h"

bool lookup_collection(struct thread_context *thread, struct slice name,
                       struct collection *collection, struct error *error);

/* A point that has expired is not found. */
bool lookup_point(struct thread_context *thread, const struct collection *collection,
                  struct slice id, int64_t now_ms, struct row *row, struct error *error);
