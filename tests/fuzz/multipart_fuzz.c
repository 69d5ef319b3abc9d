/* Multipart bodies. The input is the Content-Type, and after a line break the body. */
#include "proto/import/multipart.h"
#include "tests/fuzz/fuzz.h"

void fuzz(struct slice input) {
    struct slice boundary = multipart_boundary(slice_cut(&input, '\n'));
    if (boundary.size == 0) {
        return;
    }
    struct spool body = {0};
    struct multipart multipart = {0};
    struct error error;
    buffer_append(&body.tail, input);
    if (multipart_read(&body, boundary, &multipart, &error)) {
        REQUIRE(slice_contains(input, buffer_slice(&multipart.file.tail)));
    } else {
        fuzz_require_refusal(&error);
    }
    multipart_free(&multipart);
    spool_free(&body);
}
