#include "server/common/interrupt.h"

#include <signal.h>
#include <unistd.h>

/* The manual's name for the field, which older versions of glibc lack. */
#ifndef sigev_notify_thread_id
#define sigev_notify_thread_id _sigev_un._tid
#endif

/* One signal could fall between two calls, and the second would then block for good. */
enum { REPEAT_NS = 20 * 1000 * 1000 };

static void do_nothing(int signal_number) {
    (void)signal_number;
}

bool interrupt_from(int64_t deadline_us, timer_t *timer, struct error *error) {
    struct sigaction action = {.sa_handler = do_nothing}; /* without SA_RESTART */
    sigaction(SIGURG, &action, NULL);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGURG);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);

    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGURG};
    event.sigev_notify_thread_id = gettid();
    if (timer_create(CLOCK_MONOTONIC, &event, timer) != 0) {
        return FAIL_ERRNO(error, "cannot create a timer");
    }
    struct itimerspec times = {.it_value = {deadline_us / 1000000, deadline_us % 1000000 * 1000},
                               .it_interval.tv_nsec = REPEAT_NS};
    timer_settime(*timer, TIMER_ABSTIME, &times, NULL);
    return true;
}

void interrupt_cancel(timer_t timer) {
    timer_delete(timer);
}
