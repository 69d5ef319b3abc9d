/* Lets the caller of long work watch it, or give up the processor for a while. */
#pragma once

/* Called now and then, with the share done from 0 to 1 if that is known, and else 0. */
struct progress {
    void (*report)(void *context, double share); /* may be NULL */
    void *context;
};

static inline void progress_report(struct progress progress, double share) {
    if (progress.report) {
        progress.report(progress.context, share);
    }
}
