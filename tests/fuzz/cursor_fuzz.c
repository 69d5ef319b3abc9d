/* Cursors. The input is tried as a cursor's text, and as the bookmark to make one from, since a
 * fuzzer seldom gets past the checksum. */
#include "base/endian.h"
#include "proto/request/bookmark.h"
#include "tests/fuzz/fuzz.h"

enum { FINGERPRINT = 7 };

static uint64_t take_number(struct slice *input) {
    char bytes[8];
    for (size_t at = 0; at < sizeof bytes; at++) {
        bytes[at] = (char)fuzz_take_byte(input);
    }
    return be64_read(bytes);
}

static void require_round_trip(const struct bookmark *bookmark) {
    struct buffer text = {0};
    struct bookmark decoded;
    struct error error;
    bookmark_encode(&text, bookmark, FINGERPRINT);
    REQUIRE(!strpbrk(buffer_text(&text), " \"%&+/<=>\\"));
    REQUIRE(!bookmark_decode(buffer_slice(&text), FINGERPRINT + 1, &decoded, &error));
    REQUIRE(bookmark_decode(buffer_slice(&text), FINGERPRINT, &decoded, &error));
    REQUIRE(decoded.z == bookmark->z && decoded.has_centre == bookmark->has_centre);
    REQUIRE(!decoded.has_centre || decoded.centre_z == bookmark->centre_z);
    REQUIRE(slice_equal(bookmark_id(&decoded), bookmark_id(bookmark)));
    buffer_free(&text);
}

void fuzz(struct slice input) {
    struct bookmark bookmark;
    struct error error;
    if (bookmark_decode(input, FINGERPRINT, &bookmark, &error)) {
        require_round_trip(&bookmark);
    } else {
        fuzz_require_refusal(&error);
    }
    bookmark.has_centre = fuzz_take_byte(&input) & 1;
    bookmark.z = take_number(&input);
    bookmark.centre_z = take_number(&input);
    bookmark_set_id(&bookmark, input);
    require_round_trip(&bookmark);
}
