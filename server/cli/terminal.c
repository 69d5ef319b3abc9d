#include "server/cli/terminal.h"

#include <unistd.h>

#include "base/clock.h"
#include "proto/printable.h"

enum { BAR_WIDTH = 40, REDRAW_US = 50 * 1000 };

void terminal_say(const char *prefix, struct slice lines) {
    struct buffer line = {0};
    while (lines.size > 0) {
        line.size = 0;
        printable_append(&line, slice_cut(&lines, '\n'));
        fprintf(stderr, "%s%s\n", prefix, buffer_text(&line));
    }
    buffer_free(&line);
}

enum exit_status terminal_fail(const struct error *error, enum exit_status status) {
    terminal_say("zgeo: ", slice_of(error->message));
    return status;
}

void progress_bar_draw(void *context, double share) {
    static const char FULL[BAR_WIDTH + 1] = "########################################";
    struct progress_bar *bar = context;
    int64_t now_us = clock_steady_us();
    if (now_us < bar->drawn_at_us + REDRAW_US || !isatty(STDERR_FILENO)) {
        return;
    }
    bar->drawn_at_us = now_us;
    fprintf(stderr, "\r%-8s [%-*.*s] %3.0f%%", bar->label, BAR_WIDTH, (int)(share * BAR_WIDTH),
            FULL, share * 100);
}

void progress_bar_erase(struct progress_bar *bar) {
    if (bar->drawn_at_us != 0) {
        fputs("\r\033[K", stderr);
        bar->drawn_at_us = 0;
    }
}
