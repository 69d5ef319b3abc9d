#include "server/api/public_url.h"

#include <ctype.h>

/* Each proxy of a chain may add a value. The first is that of the one which the client reached. */
static struct slice first_value(const struct request *request, enum header header) {
    struct slice values = request_header(request, header);
    return slice_trim(slice_cut(&values, ','));
}

static bool has_only(struct slice text, const char *marks) {
    for (size_t at = 0; at < text.size; at++) {
        if (!isalnum((uint8_t)text.data[at]) && (!text.data[at] || !strchr(marks, text.data[at]))) {
            return false;
        }
    }
    return true;
}

bool public_url_append(struct buffer *out, const struct request *request, struct error *error) {
    struct slice scheme = first_value(request, HEADER_FORWARDED_PROTO);
    struct slice forwarded_host = first_value(request, HEADER_FORWARDED_HOST);
    struct slice host = forwarded_host.size > 0 ? forwarded_host : request_host(request);
    struct slice prefix = first_value(request, HEADER_FORWARDED_PREFIX);
    bool is_secure = slice_is_caseless(scheme, "https");
    if (scheme.size > 0 && !is_secure && !slice_is_caseless(scheme, "http")) {
        return FAIL(error, ERROR_BAD_REQUEST,
                    "X-Forwarded-Proto must be http or https, got \"%.*s\"", SLICE_SHOWN(scheme));
    }
    if (host.size == 0 || host.size > PUBLIC_URL_PART_MAX_BYTES || !has_only(host, "-._:[]")) {
        return FAIL(error, ERROR_BAD_REQUEST,
                    "this reply has links, so %s must be a host name or an address, got \"%.*s\"",
                    forwarded_host.size > 0 ? "X-Forwarded-Host" : "Host", SLICE_SHOWN(host));
    }
    if (prefix.size > 0 && (prefix.data[0] != '/' || prefix.size > PUBLIC_URL_PART_MAX_BYTES ||
                            !has_only(prefix, "/-._~%"))) {
        return FAIL(
            error, ERROR_BAD_REQUEST,
            "X-Forwarded-Prefix must be a path such as /geo, of up to %d bytes, got \"%.*s\"",
            PUBLIC_URL_PART_MAX_BYTES, SLICE_SHOWN(prefix));
    }
    prefix.size -= prefix.size > 0 && prefix.data[prefix.size - 1] == '/';
    buffer_append_text(out, is_secure ? "https://" : "http://");
    buffer_append(out, host);
    buffer_append(out, prefix);
    return true;
}
