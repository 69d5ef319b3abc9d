/* Look-ups in a thread's open snapshot, with the errors that users see. */
#pragma once

#include "server/run/thread_context.h"
#include "store/fences/fences.h"

bool lookup_collection(struct thread_context *thread, struct slice name,
                       struct collection *collection, struct error *error);

/* A point or a shape. One that has expired is not found. */
bool lookup_point(struct thread_context *thread, const struct collection *collection,
                  struct slice id, int64_t now_ms, struct row *row, struct error *error);

bool lookup_fence(struct thread_context *thread, struct slice collection, struct slice name,
                  struct fence *fence, struct error *error);

/* The bytes of the search's `shape`; empty if it has none. */
bool lookup_region_shape(struct thread_context *thread, const struct search *search, int64_t now_ms,
                         struct slice *shape, struct error *error);

/* Finds the collection and the search's `shape`, and calls search_bind. It fails if the search is
 * for the other kind of collection, or has been bound to one. */
bool lookup_and_bind(struct thread_context *thread, struct search *search, struct slice name,
                     int64_t now_ms, struct collection *collection, struct error *error);
