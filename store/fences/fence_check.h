/* The part of store_check that is about fences. */
#pragma once

#include "store/snapshot.h"

/* `id` is that of a point, or empty. */
typedef void fence_fault_reporter(void *context, struct slice collection, struct slice id,
                                  const char *fault);

/* Evaluates each point of each watched collection afresh, which must change nothing, and reads all
 * events and webhooks. Members are passed over while a rescan of them is under way. A record that
 * cannot be decoded fails the snapshot. */
void fences_check(struct snapshot *snapshot, bool (*is_compact_json)(struct slice text),
                  fence_fault_reporter *report, void *context);
