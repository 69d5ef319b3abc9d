/* LMDB trusts its file, so a damaged or missing page can crash it. While a store is being opened,
 * that should be a refusal instead. */
#pragma once

#include <stdbool.h>

/* Returns what `attempt` does, or sets *has_crashed and returns false. Whatever a crashed attempt
 * held must be reachable from `context`. Guards may nest; no other thread may be running. */
bool crash_guard_run(bool (*attempt)(void *context), void *context, bool *has_crashed);
