#include "proto/reply/problem.h"

#include "proto/json_text.h"

static const struct {
    const char *name;
    unsigned status;
} PROBLEMS[] = {
    [ERROR_NONE] = {"internal", 500},
    [ERROR_BAD_REQUEST] = {"bad_request", 400},
    [ERROR_BAD_PARAMETER] = {"bad_parameter", 400},
    [ERROR_BAD_BODY] = {"bad_body", 400},
    [ERROR_UNAUTHORIZED] = {"unauthorized", 401},
    [ERROR_FORBIDDEN] = {"forbidden", 403},
    [ERROR_NOT_FOUND] = {"not_found", 404},
    [ERROR_METHOD_NOT_ALLOWED] = {"method_not_allowed", 405},
    [ERROR_REQUEST_TIMEOUT] = {"request_timeout", 408},
    [ERROR_CONFLICT] = {"conflict", 409},
    [ERROR_PRECONDITION_FAILED] = {"precondition_failed", 412},
    [ERROR_TOO_LARGE] = {"too_large", 413},
    [ERROR_URL_TOO_LONG] = {"url_too_long", 414},
    [ERROR_HEADERS_TOO_LARGE] = {"headers_too_large", 431},
    [ERROR_INTERNAL] = {"internal", 500},
    [ERROR_CORRUPT] = {"corrupt", 500},
    [ERROR_UNAVAILABLE] = {"unavailable", 503},
    [ERROR_QUERY_TIMEOUT] = {"query_timeout", 503},
    [ERROR_STORAGE_FULL] = {"storage_full", 507},
    [ERROR_UNSUPPORTED_CODING] = {"unsupported_coding", 415},
    [ERROR_GONE] = {"gone", 410},
};

unsigned problem_status(enum error_code code) {
    return PROBLEMS[code].status;
}

void problem_append(struct buffer *out, const struct error *error) {
    buffer_printf(out, "{\"error\":{\"code\":\"%s\",\"message\":", PROBLEMS[error->code].name);
    json_text_append_string(out, slice_of(error->message));
    buffer_append_text(out, "}}");
}
