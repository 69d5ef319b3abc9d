/* What went wrong, in words for the user. A function that can fail returns false or NULL and fills
 * the `struct error` that is its last parameter. */
#pragma once

#include <stdbool.h>

/* proto/reply/problem.c gives each its name in the API and its HTTP status. */
enum error_code {
    ERROR_NONE,
    ERROR_BAD_REQUEST,   /* malformed HTTP */
    ERROR_BAD_PARAMETER, /* a parameter, flag or setting */
    ERROR_BAD_BODY,      /* the content of a body or a file */
    ERROR_UNAUTHORIZED,
    ERROR_FORBIDDEN,
    ERROR_NOT_FOUND,
    ERROR_METHOD_NOT_ALLOWED,
    ERROR_REQUEST_TIMEOUT,
    ERROR_CONFLICT,
    ERROR_PRECONDITION_FAILED,
    ERROR_TOO_LARGE,
    ERROR_URL_TOO_LONG,
    ERROR_HEADERS_TOO_LARGE,
    ERROR_INTERNAL,
    ERROR_CORRUPT,
    ERROR_UNAVAILABLE, /* worth trying again */
    ERROR_QUERY_TIMEOUT,
    ERROR_STORAGE_FULL,
    ERROR_UNSUPPORTED_CODING,
    ERROR_GONE, /* events that are no longer kept */
};

enum { ERROR_MESSAGE_SIZE = 1024 };

struct error {
    enum error_code code;
    char message[ERROR_MESSAGE_SIZE]; /* may quote input that is not valid UTF-8 */
};

void error_set(struct error *error, enum error_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Appends the text of errno. A full disk or quota is ERROR_STORAGE_FULL, a lack of descriptors
 * ERROR_UNAVAILABLE, and the rest ERROR_INTERNAL. */
void error_set_from_errno(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Puts a place, such as "line 7: ", before the message. */
void error_prefix(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* For `return FAIL(error, code, ...)`. Macros, so that the static analyser sees the false. */
#define FAIL(...) (error_set(__VA_ARGS__), false)
#define FAIL_ERRNO(...) (error_set_from_errno(__VA_ARGS__), false)
