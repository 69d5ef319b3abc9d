/* The position that this node has applied, and the requests that wait for a later one. */
#pragma once

#include <stdint.h>

struct waits;

/* No wait lasts longer than `timeout_ms`. */
struct waits *waits_start(uint64_t position, uint64_t timeout_ms);

/* Every wait must have ended. */
void waits_stop(struct waits *waits);

/* Takes no lock. */
uint64_t waits_position(const struct waits *waits);

void waits_advance(struct waits *waits, uint64_t position);

/* Calls `wake` once, on any thread, when the position is reached or the time is up. `wake` must
 * not block. */
void waits_add(struct waits *waits, uint64_t position, void (*wake)(void *owner), void *owner);
/* Ends the wait of `owner` at once, if it has one. */
void waits_cancel(struct waits *waits, const void *owner);
