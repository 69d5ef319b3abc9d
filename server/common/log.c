#include "server/common/log.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/rfc3339.h"
#include "proto/printable.h"

static bool is_journal;

/* JOURNAL_STREAM is inherited, so it counts only if it names our own standard error. */
static void detect_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char own[64];
    if (stream && fstat(fileno(stderr), &status) == 0) {
        snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
        is_journal = strcmp(stream, own) == 0;
    }
}

void log_line(enum log_level level, const char *format, ...) {
    static pthread_once_t detection = PTHREAD_ONCE_INIT;
    pthread_once(&detection, detect_journal);
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    struct buffer line = {0};
    if (is_journal) {
        buffer_printf(&line, "<%d>", level);
    } else {
        rfc3339_append(&line, clock_unix_ms());
        buffer_append_text(&line, level == LOG_LEVEL_ERROR     ? " error: "
                                  : level == LOG_LEVEL_WARNING ? " warning: "
                                                               : " ");
    }
    printable_append(&line, slice_of(text));
    buffer_append_byte(&line, '\n');
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
}
