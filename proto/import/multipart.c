/* A part ends at a line that starts with two dashes and the boundary. Its bytes are copied out of
 * the read window as they come, except for the last few, which may be the start of that line. */
#include "proto/import/multipart.h"

#include "proto/import/text/window.h"
#include "proto/request/url.h"

enum { BOUNDARY_MAX_BYTES = 200, PART_HEAD_MAX_BYTES = 16 * 1024 };

struct multipart_parser {
    struct spool_reader reader;
    struct buffer delimiter; /* "\n--" and the boundary; the CR before it is optional */
    size_t field_bytes;
    struct multipart *result;
};

struct slice header_parameter(struct slice header, const char *name) {
    for (slice_cut(&header, ';'); header.size > 0;) {
        struct slice key = slice_trim(slice_cut(&header, '='));
        header = slice_trim(header);
        bool is_quoted = slice_starts_with(header, SLICE("\""));
        header = slice_after(header, is_quoted);
        struct slice value = slice_cut(&header, is_quoted ? '"' : ';');
        if (slice_is_caseless(key, name)) {
            return is_quoted ? value : slice_trim(value);
        }
        if (is_quoted) {
            slice_cut(&header, ';');
        }
    }
    return (struct slice){0};
}

struct slice multipart_boundary(struct slice content_type) {
    struct slice rest = content_type;
    bool is_multipart = slice_is_caseless(slice_trim(slice_cut(&rest, ';')), "multipart/form-data");
    return is_multipart ? header_parameter(content_type, "boundary") : (struct slice){0};
}

void multipart_free(struct multipart *multipart) {
    spool_free(&multipart->file);
    buffer_free(&multipart->charset);
    buffer_free(&multipart->fields);
}

static bool fail_cut_short(struct error *error) {
    return FAIL(error, ERROR_BAD_BODY,
                "the multipart body ends before its closing boundary; is it cut short, or does "
                "Content-Type name another boundary?");
}

/* The offset of the first delimiter that the two bytes after it confirm, or the size of `text`. */
static size_t find_delimiter(struct slice text, struct slice delimiter) {
    for (struct slice rest = text; rest.size >= delimiter.size + 2;) {
        const char *found = memmem(rest.data, rest.size - 2, delimiter.data, delimiter.size);
        if (!found) {
            break;
        }
        rest = slice_after(rest, (size_t)(found - rest.data) + delimiter.size);
        if (byte_is_space(rest.data[0]) || slice_starts_with(rest, SLICE("--"))) {
            return (size_t)(found - text.data);
        }
    }
    return text.size;
}

/* Consumes a part's content and the delimiter after it. What `out` gets is cut short once it is
 * beyond `max_bytes`. */
static bool read_content(struct multipart_parser *parser, struct spool *out, uint64_t max_bytes,
                         struct error *error) {
    struct spool_reader *reader = &parser->reader;
    const size_t held_bytes = parser->delimiter.size + strlen("\r--");
    while (window_fill(reader, 2 * held_bytes, error)) {
        size_t end = find_delimiter(reader->ready, buffer_slice(&parser->delimiter));
        bool is_found = end < reader->ready.size;
        if (!is_found && window_is_last(reader)) {
            return fail_cut_short(error);
        }
        size_t size =
            is_found ? end - (end > 0 && reader->ready.data[end - 1] == '\r') : end - held_bytes;
        if (out && spool_size(out) <= max_bytes &&
            !spool_append(out, slice_head(reader->ready, size), error)) {
            return false;
        }
        window_consume(reader, is_found ? end + parser->delimiter.size : size);
        if (is_found) {
            return true;
        }
    }
    return false;
}

/* The slices last until the reader moves on. */
struct part_head {
    struct slice disposition;
    struct slice type;
    struct slice transfer_encoding;
};

/* Consumes the rest of the delimiter's line, and the headers up to the empty line. */
static bool read_head(struct spool_reader *reader, struct part_head *head, struct error *error) {
    struct slice rest = slice_head(reader->ready, PART_HEAD_MAX_BYTES);
    for (slice_cut(&rest, '\n'); rest.size > 0;) {
        struct slice value = slice_trim(slice_cut(&rest, '\n'));
        if (value.size == 0) {
            window_consume(reader, (size_t)(rest.data - reader->ready.data));
            return true;
        }
        struct slice name = slice_cut(&value, ':');
        if (slice_is_caseless(name, "Content-Disposition")) {
            head->disposition = value;
        } else if (slice_is_caseless(name, "Content-Type")) {
            head->type = value;
        } else if (slice_is_caseless(name, "Content-Transfer-Encoding")) {
            head->transfer_encoding = slice_trim(value);
        }
    }
    if (reader->ready.size < PART_HEAD_MAX_BYTES) {
        return fail_cut_short(error);
    }
    return FAIL(error, ERROR_BAD_BODY, "the headers of a part must be at most %d bytes",
                PART_HEAD_MAX_BYTES);
}

static bool read_field(struct multipart_parser *parser, struct slice name, struct error *error) {
    struct buffer *fields = &parser->result->fields;
    buffer_append_text(fields, fields->size > 0 ? "&" : "");
    url_encode(fields, name, "");
    buffer_append_byte(fields, '=');
    struct spool value = {0};
    bool ok = read_content(parser, &value, MULTIPART_FIELDS_MAX_BYTES, error);
    url_encode(fields, buffer_slice(&value.tail), "");
    parser->field_bytes += name.size + spool_size(&value) + 1;
    spool_free(&value);
    if (ok && parser->field_bytes > MULTIPART_FIELDS_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE,
                    "the fields of a multipart body must be at most %d bytes; give a file's part a "
                    "filename, as curl -F file=@NAME does",
                    MULTIPART_FIELDS_MAX_BYTES);
    }
    return ok;
}

static bool read_part(struct multipart_parser *parser, struct error *error) {
    struct multipart *result = parser->result;
    struct part_head head = {0};
    if (!read_head(&parser->reader, &head, error)) {
        return false;
    }
    if (slice_is_caseless(head.transfer_encoding, "base64") ||
        slice_is_caseless(head.transfer_encoding, "quoted-printable")) {
        return FAIL(error, ERROR_BAD_BODY, "a part is in %.*s; send its bytes as they are",
                    SLICE_SHOWN(head.transfer_encoding));
    }
    struct slice name = header_parameter(head.disposition, "name");
    bool has_filename = header_parameter(head.disposition, "filename").size > 0 ||
                        header_parameter(head.disposition, "filename*").size > 0;
    if (!has_filename && !slice_is(name, "file")) {
        return read_field(parser, name, error);
    }
    if (result->has_file) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the multipart body has more than one file; send each in a request of its own");
    }
    result->has_file = true;
    buffer_set(&result->charset, header_parameter(head.type, "charset"));
    return read_content(parser, &result->file, UINT64_MAX, error);
}

static bool read_parts(struct multipart_parser *parser, struct error *error) {
    struct spool_reader *reader = &parser->reader;
    struct slice first =
        slice_after(buffer_slice(&parser->delimiter), 1); /* no line comes before it */
    if (!window_fill(reader, first.size, error)) {
        return false;
    }
    if (slice_starts_with(reader->ready, first)) {
        window_consume(reader, first.size);
    } else if (!read_content(parser, NULL, 0, error)) {
        return false;
    }
    while (window_fill(reader, PART_HEAD_MAX_BYTES, error)) {
        if (slice_starts_with(reader->ready, SLICE("--"))) {
            return true;
        }
        if (!read_part(parser, error)) {
            return false;
        }
    }
    return false;
}

bool multipart_read(const struct spool *body, struct slice boundary, struct multipart *multipart,
                    struct error *error) {
    if (boundary.size > BOUNDARY_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_BODY, "a multipart boundary must be at most %d bytes",
                    BOUNDARY_MAX_BYTES);
    }
    struct multipart_parser parser = {.reader = spool_reader_at(body, 0, spool_size(body)),
                                      .result = multipart};
    buffer_append(&parser.delimiter, SLICE("\n--"));
    buffer_append(&parser.delimiter, boundary);
    bool ok = read_parts(&parser, error);
    spool_reader_free(&parser.reader);
    buffer_free(&parser.delimiter);
    return ok;
}
