/* A connection's bytes to requests. The first byte of the input sets the sizes of the pieces, and
 * feeding the rest in pieces must give the same requests and the same verdict as feeding it whole.
 */
#include "server/http/request.h"
#include "tests/fuzz/fuzz.h"

enum { BODY_MAX_BYTES = 256 };

static void note_bytes(struct buffer *story, struct slice bytes) {
    buffer_printf(story, " %zu:", bytes.size);
    buffer_append(story, bytes);
}

static void note_head(struct buffer *story, const struct request *request) {
    buffer_printf(story, "\n%s %d %d %d", llhttp_method_name(request->method), request->is_http_1_0,
                  request->keeps_alive, request->has_body);
    buffer_append_unsigned(story, request->announced_bytes);
    note_bytes(story, request_url(request));
    for (enum header header = 0; header < HEADER_COUNT; header++) {
        note_bytes(story, request_header(request, header));
    }
    /* These bytes are echoed in the headers of replies. */
    struct slice head = buffer_slice(&request->head);
    REQUIRE(!slice_contains(head, SLICE("\r")) && !slice_contains(head, SLICE("\n")));
}

/* Returns whether the connection would stay open. */
static bool feed(struct request_parser *parser, struct slice piece, struct buffer *story) {
    struct request *request = parser->request;
    struct error error;
    while (piece.size > 0) {
        enum request_event event = request_parser_feed(parser, &piece, &error);
        if (event == REQUEST_FAILED) {
            fuzz_require_refusal(&error);
            buffer_printf(story, "\nerror %d", error.code);
            return false;
        }
        if (event == REQUEST_INCOMPLETE) {
            REQUIRE(piece.size == 0);
            break;
        }
        note_head(story, request);
        request->body_max_bytes = BODY_MAX_BYTES;
        if (event == REQUEST_COMPLETE) {
            note_bytes(story, buffer_slice(&request->body.tail));
            if (!request->keeps_alive) {
                return false;
            }
            request_parser_next(parser);
        }
    }
    return true;
}

/* The pieces have 1 to `longest` bytes, in turn; with 0 there is only one. */
static struct buffer story_of(struct slice bytes, size_t longest) {
    struct buffer story = {0};
    struct request request = {0};
    struct request_parser parser;
    request_parser_init(&parser, &request, NULL);
    for (size_t turn = 0; bytes.size > 0; turn++) {
        struct slice piece = slice_head(bytes, longest ? longest - turn % longest : bytes.size);
        bytes = feed(&parser, piece, &story) ? slice_after(bytes, piece.size) : SLICE("");
    }
    request_free(&request);
    return story;
}

void fuzz(struct slice input) {
    size_t longest = 1 + fuzz_take_byte(&input) % 48;
    struct buffer whole = story_of(input, 0);
    struct buffer in_pieces = story_of(input, longest);
    REQUIRE(slice_equal(buffer_slice(&whole), buffer_slice(&in_pieces)));
    buffer_free(&whole);
    buffer_free(&in_pieces);
}
