/* The secrets and signatures of Standard Webhooks. */
#pragma once

#include "base/buffer.h"

/* The least that the standard recommends. */
enum { WEBHOOK_KEY_SAFE_BYTES = 24 };

/* Takes "whsec_" and base64, and replaces the content of `key`. False if it is anything else. */
bool webhook_secret_decode(struct slice secret, struct buffer *key);

/* Appends "v1," and the base64 of the HMAC-SHA256 of id.timestamp.body. */
void webhook_append_signature(struct buffer *out, struct slice key, struct slice id,
                              int64_t timestamp_s, struct slice body);
