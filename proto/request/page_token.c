#include "proto/request/page_token.h"

#include "base/decoder.h"
#include "base/hash.h"

/* In base64url: a kind, Z, the centre if the kind has one, the value's size (2) and text if it has
 * one, the id, and the checksum. Above its two low bits, the kind is the value's type. */
enum { KIND_PLAIN = 1, KIND_WITH_CENTRE = 2, KIND_TYPE_SHIFT = 2 };
enum {
    CHECKSUM_BYTES = 6,
    MOST_BYTES = 1 + 8 + 8 + 2 + SORT_VALUE_MAX_BYTES + ID_MAX_BYTES + CHECKSUM_BYTES,
};

static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

static void write_checksum(char checksum[8], struct slice bytes, uint64_t fingerprint) {
    be64_write(checksum, hash_number(hash_bytes(HASH_START, bytes), fingerprint));
}

static void append_base64(struct buffer *out, struct slice bytes) {
    char *text = buffer_reserve(out, bytes.size * 4 / 3 + 2);
    size_t size = 0;
    unsigned pending = 0;
    unsigned bits = 0;
    for (size_t at = 0; at < bytes.size; at++) {
        pending = pending << 8 | (uint8_t)bytes.data[at];
        for (bits += 8; bits >= 6; bits -= 6) {
            text[size++] = DIGITS[pending >> (bits - 6) & 63];
        }
    }
    if (bits > 0) {
        text[size++] = DIGITS[pending << (6 - bits) & 63];
    }
    out->size += size;
}

/* Takes only what append_base64 writes, so that no changed character goes unnoticed. */
static bool read_base64(struct slice text, char bytes[MOST_BYTES], size_t *size) {
    unsigned pending = 0;
    unsigned bits = 0;
    *size = 0;
    for (size_t at = 0; at < text.size; at++) {
        const char *digit = memchr(DIGITS, text.data[at], sizeof DIGITS - 1);
        if (!digit || (*size == MOST_BYTES && bits >= 2)) {
            return false;
        }
        pending = pending << 6 | (unsigned)(digit - DIGITS);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            bytes[(*size)++] = (char)(pending >> bits);
        }
    }
    return bits < 6 && (pending & ((1U << bits) - 1)) == 0;
}

void page_token_encode(struct buffer *out, const struct page_token *page_token,
                       uint64_t fingerprint) {
    char bytes[MOST_BYTES + 8];
    bytes[0] = (char)((page_token->has_centre ? KIND_WITH_CENTRE : KIND_PLAIN) |
                      page_token->value_type << KIND_TYPE_SHIFT);
    be64_write(bytes + 1, page_token->z);
    be64_write(bytes + 9, page_token->centre_z);
    size_t size = page_token->has_centre ? 17 : 9;
    if (page_token->value_type != VALUE_MISSING) {
        bytes[size++] = (char)(page_token->value_size >> 8);
        bytes[size++] = (char)page_token->value_size;
        memcpy(bytes + size, page_token->value, page_token->value_size);
        size += page_token->value_size;
    }
    memcpy(bytes + size, page_token->id, page_token->id_size);
    size += page_token->id_size;
    write_checksum(bytes + size, (struct slice){bytes, size}, fingerprint);
    append_base64(out, (struct slice){bytes, size + CHECKSUM_BYTES});
}

static bool decode_body(struct slice body, struct page_token *page_token) {
    struct decoder decoder = {body, false};
    unsigned kind = decode_u8(&decoder);
    unsigned type = kind >> KIND_TYPE_SHIFT;
    page_token->has_centre = kind & KIND_WITH_CENTRE;
    page_token->z = decode_be64(&decoder);
    page_token->centre_z = page_token->has_centre ? decode_be64(&decoder) : 0;
    size_t value_size = 0;
    if (type != VALUE_MISSING) {
        value_size = (size_t)decode_u8(&decoder) << 8;
        value_size |= decode_u8(&decoder);
    }
    struct slice value = decode_bytes(&decoder, value_size);
    if (decoder.is_short || type > VALUE_BOOLEAN || value.size > SORT_VALUE_MAX_BYTES ||
        decoder.rest.size > ID_MAX_BYTES) {
        return false;
    }
    page_token_set_value(page_token, type, value);
    page_token_set_id(page_token, decoder.rest);
    return true;
}

static bool decode(struct slice text, uint64_t fingerprint, struct page_token *page_token) {
    char bytes[MOST_BYTES];
    size_t size;
    if (!read_base64(text, bytes, &size) || size < 9 + CHECKSUM_BYTES) {
        return false;
    }
    struct slice body = {bytes, size - CHECKSUM_BYTES};
    char checksum[8];
    write_checksum(checksum, body, fingerprint);
    if (memcmp(checksum, bytes + body.size, CHECKSUM_BYTES) != 0) {
        return false;
    }
    return decode_body(body, page_token);
}

bool page_token_decode(struct slice text, uint64_t fingerprint, struct page_token *page_token,
                       struct error *error) {
    if (!decode(text, fingerprint, page_token)) {
        return FAIL(
            error, ERROR_BAD_PARAMETER,
            "cursor is damaged or comes from another query; send the same parameters as for "
            "the first page");
    }
    return true;
}
