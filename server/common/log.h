/* One line an event on standard error. Under journald a line starts with its priority, elsewhere
 * with the time. Control characters are escaped, so users' text cannot forge a line. */
#pragma once

enum log_level { LOG_LEVEL_ERROR = 3, LOG_LEVEL_WARNING = 4, LOG_LEVEL_INFO = 6 };

void log_line(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));
