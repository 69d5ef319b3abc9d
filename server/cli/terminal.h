/* What the commands tell a person, on standard error. Users' text is escaped. */
#pragma once

#include "base/error.h"
#include "base/slice.h"
#include "server/cli/command.h"

/* Prints each line of `lines` after `prefix`. */
void terminal_say(const char *prefix, struct slice lines);

/* Prints the error, and returns `status`. */
enum exit_status terminal_fail(const struct error *error, enum exit_status status);

/* Shown only on a terminal. */
struct progress_bar {
    const char *label;
    int64_t drawn_at_us;
};

/* Fits the progress callbacks; `context` is a struct progress_bar. */
void progress_bar_draw(void *context, double share);
void progress_bar_erase(struct progress_bar *bar);
