#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void append(struct error *error, const char *text) {
    size_t used = strlen(error->message);
    size_t size = strnlen(text, sizeof error->message - used - 1);
    memcpy(error->message + used, text, size);
    error->message[used + size] = '\0';
}

void error_set(struct error *error, enum error_code code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->code = code;
}

void error_set_from_errno(struct error *error, const char *format, ...) {
    int cause = errno;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    char scratch[128];
    append(error, ": ");
    append(error, strerror_r(cause, scratch, sizeof scratch));
    bool is_full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    bool will_pass = cause == EMFILE || cause == ENFILE;
    error->code = is_full ? ERROR_STORAGE_FULL : will_pass ? ERROR_UNAVAILABLE : ERROR_INTERNAL;
}

void error_prefix(struct error *error, const char *format, ...) {
    struct error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    append(error, cause.message);
}
