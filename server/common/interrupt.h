/* A deadline for a library's blocking system calls, where the library offers none. */
#pragma once

#include <stdint.h>
#include <time.h>

#include "base/error.h"

/* Once clock_steady_us() reaches `deadline_us`, and until interrupt_cancel, the calling thread's
 * blocking calls fail with EINTR. This takes SIGURG over. */
bool interrupt_from(int64_t deadline_us, timer_t *timer, struct error *error);
void interrupt_cancel(timer_t timer);
