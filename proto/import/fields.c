#include "proto/import/fields.h"

#include "base/rfc3339.h"
#include "proto/number.h"

bool field_read_numeric_id(struct slice *id, struct buffer *scratch, struct error *error) {
    struct slice rest = slice_after(*id, slice_starts_with(*id, SLICE("-")));
    slice_take_digits(&rest);
    if (rest.size == 0) {
        return field_check_id(*id, error);
    }
    /* Tools that know only doubles write an integer as 1.0 or 1.2345678E7. From 2^53 on, they have
     * lost its last digits. */
    double number;
    if (!number_parse(*id, &number) || number != trunc(number) || fabs(number) >= 0x1p53) {
        return FAIL(error, ERROR_BAD_BODY, "id must be a string or an integer, got %.*s",
                    SLICE_SHOWN(*id));
    }
    scratch->size = 0;
    buffer_printf(scratch, "%.0f", number);
    *id = buffer_slice(scratch);
    return true;
}

bool field_read_ttl(struct slice text, int64_t now_ms, int64_t *expires_at_ms,
                    struct error *error) {
    uint64_t whole;
    bool is_whole = number_parse_unsigned(text, &whole); /* as most are, and strtod is slow */
    double seconds = (double)whole;
    if ((!is_whole && !number_parse(slice_trim(text), &seconds)) || seconds <= 0) {
        return FAIL(error, ERROR_BAD_BODY, "ttl must be a positive number of seconds, got \"%.*s\"",
                    SLICE_SHOWN(text));
    }
    if (seconds * 1000 > (double)(EXPIRY_MAX_MS - now_ms)) {
        return FAIL(error, ERROR_BAD_BODY, "ttl must end before the year 10000, got %.*s",
                    SLICE_SHOWN(text));
    }
    *expires_at_ms = now_ms + llround(fmax(1, seconds * 1000));
    return true;
}

bool field_read_expires_at(struct slice text, int64_t *expires_at_ms, struct error *error) {
    if (!rfc3339_parse(slice_trim(text), expires_at_ms) || *expires_at_ms > EXPIRY_MAX_MS) {
        return FAIL(error, ERROR_BAD_BODY,
                    "expires_at must be a time such as 2030-01-31T12:00:00Z, got \"%.*s\"",
                    SLICE_SHOWN(text));
    }
    if (*expires_at_ms < 1) {
        *expires_at_ms = 1; /* just as past, while 0 would mean never */
    }
    return true;
}
