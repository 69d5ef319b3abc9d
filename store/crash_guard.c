#include "store/crash_guard.h"

#include <setjmp.h>
#include <signal.h>
#include <stddef.h>

#include "base/memory.h"

static const int CRASH_SIGNALS[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT};

static sigjmp_buf *innermost_guard;

static void leave_attempt(int signal_number) {
    (void)signal_number;
    siglongjmp(*innermost_guard, 1);
}

bool crash_guard_run(bool (*attempt)(void *context), void *context, bool *has_crashed) {
    struct sigaction former[COUNT_OF(CRASH_SIGNALS)];
    sigjmp_buf *outer_guard = innermost_guard;
    sigjmp_buf guard;
    innermost_guard = &guard;
    for (size_t at = 0; at < COUNT_OF(CRASH_SIGNALS); at++) {
        sigaction(CRASH_SIGNALS[at], &(struct sigaction){.sa_handler = leave_attempt}, &former[at]);
    }
    volatile bool has_succeeded = false;
    *has_crashed = true;
    if (sigsetjmp(guard, true) == 0) {
        has_succeeded = attempt(context);
        *has_crashed = false;
    }
    for (size_t at = 0; at < COUNT_OF(CRASH_SIGNALS); at++) {
        sigaction(CRASH_SIGNALS[at], &former[at], NULL);
    }
    innermost_guard = outer_guard;
    return has_succeeded;
}
