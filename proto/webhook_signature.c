#include "proto/webhook_signature.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#define SECRET_PREFIX SLICE("whsec_")

static void append_base64(struct buffer *out, struct slice bytes) {
    unsigned char *text = (unsigned char *)buffer_reserve(out, 4 * (bytes.size / 3 + 1) + 1);
    out->size +=
        (size_t)EVP_EncodeBlock(text, (const unsigned char *)slice_text(bytes), (int)bytes.size);
}

/* OpenSSL's decoder passes over some faults, so the key must give the very text back. */
bool webhook_secret_decode(struct slice secret, struct buffer *key) {
    enum { MOST_BYTES = 4096 };
    if (!slice_starts_with(secret, SECRET_PREFIX) || secret.size > MOST_BYTES) {
        return false;
    }
    struct slice text = slice_after(secret, SECRET_PREFIX.size);
    struct slice padding = text;
    size_t digit_count = slice_cut(&padding, '=').size;
    key->size = 0;
    if (text.size % 4 != 0 ||
        EVP_DecodeBlock((unsigned char *)buffer_reserve(key, text.size),
                        (const unsigned char *)text.data, (int)text.size) <= 0) {
        return false;
    }
    key->size = digit_count * 3 / 4;
    struct buffer again = {0};
    append_base64(&again, buffer_slice(key));
    bool is_same = slice_equal(buffer_slice(&again), text);
    buffer_free(&again);
    return is_same;
}

void webhook_append_signature(struct buffer *out, struct slice key, struct slice id,
                              int64_t timestamp_s, struct slice body) {
    struct buffer content = {0};
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    buffer_append(&content, id);
    buffer_printf(&content, ".%" PRId64 ".", timestamp_s);
    buffer_append(&content, body);
    HMAC(EVP_sha256(), slice_text(key), (int)key.size, (const unsigned char *)content.data,
         content.size, digest, &size);
    buffer_append_text(out, "v1,");
    append_base64(out, (struct slice){(const char *)digest, size});
    buffer_free(&content);
}
