/* Cursors. The input is tried as a cursor's text, and as the page token to make one from, since a
 * fuzzer seldom gets past the checksum. */
#include "base/endian.h"
#include "proto/request/page_token.h"
#include "tests/fuzz/fuzz.h"

enum { FINGERPRINT = 7 };

static uint64_t take_number(struct slice *input) {
    char bytes[8];
    for (size_t at = 0; at < sizeof bytes; at++) {
        bytes[at] = (char)fuzz_take_byte(input);
    }
    return be64_read(bytes);
}

static void require_round_trip(const struct page_token *page_token) {
    struct buffer text = {0};
    struct page_token decoded;
    struct error error;
    page_token_encode(&text, page_token, FINGERPRINT);
    REQUIRE(!strpbrk(buffer_text(&text), " \"%&+/<=>\\"));
    REQUIRE(!page_token_decode(buffer_slice(&text), FINGERPRINT + 1, &decoded, &error));
    REQUIRE(page_token_decode(buffer_slice(&text), FINGERPRINT, &decoded, &error));
    REQUIRE(decoded.z == page_token->z && decoded.has_centre == page_token->has_centre);
    REQUIRE(!decoded.has_centre || decoded.centre_z == page_token->centre_z);
    REQUIRE(slice_equal(page_token_id(&decoded), page_token_id(page_token)));
    REQUIRE(decoded.value_type == page_token->value_type);
    REQUIRE(slice_equal(page_token_value(&decoded), page_token_value(page_token)));
    buffer_free(&text);
}

void fuzz(struct slice input) {
    struct page_token page_token;
    struct error error;
    if (page_token_decode(input, FINGERPRINT, &page_token, &error)) {
        require_round_trip(&page_token);
    } else {
        fuzz_require_refusal(&error);
    }
    unsigned kind = fuzz_take_byte(&input);
    page_token.has_centre = kind & 1;
    page_token.z = take_number(&input);
    page_token.centre_z = take_number(&input);
    page_token_set_id(&page_token, input);
    page_token_set_value(&page_token, (kind >> 1) % (VALUE_BOOLEAN + 1), input);
    require_round_trip(&page_token);
}
