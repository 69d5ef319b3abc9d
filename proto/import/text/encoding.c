/* Encoding detection, from the surest evidence to the weakest: a byte order mark, the user's
 * option, the NUL pattern of UTF-16, validity as UTF-8, a declared charset, and plausibility as
 * Windows-1252.
 *
 * UTF-8 is checked over the whole input, since a file may be ASCII for its first million rows.
 * Legacy code pages are not told apart by trial: nearly any bytes are valid in each, so a
 * conversion that succeeds proves nothing. Whatever path is taken, the result is valid UTF-8. */
#include "proto/import/text/encoding.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "proto/import/format.h"
#include "proto/import/text/code_pages.h"
#include "proto/import/text/converter.h"
#include "proto/import/text/windows1252.h"

enum { CHUNK_BYTES = 32 * 1024, HINT_LOOKBACK_BYTES = 256 };

struct encoding {
    struct slice name; /* empty if the file does not say */
    size_t bom_size;
    bool is_guess;
};

bool encoding_check_name(struct slice name, struct error *error) {
    struct converter converter;
    if (!converter_open(&converter, name, error)) {
        return false;
    }
    converter_close(&converter);
    return true;
}

/* The line that holds the byte at `offset`, for a message. */
static uint64_t line_at(const struct spool *spool, uint64_t offset) {
    struct spool_reader reader = spool_reader_at(spool, 0, offset);
    struct error ignored;
    uint64_t line = 1;
    char previous = 0;
    while (window_fill(&reader, 1, &ignored) && reader.ready.size > 0) {
        line += line_ends_in(reader.ready, previous);
        previous = reader.ready.data[reader.ready.size - 1];
        window_consume(&reader, reader.ready.size);
    }
    spool_reader_free(&reader);
    return line;
}

/* Converts what is ready. *is_invalid says whether it stopped at bytes that do not fit. */
static bool convert_chunk(struct converter *converter, struct spool_reader *reader,
                          struct spool *converted, bool *is_invalid, struct error *error) {
    char chunk[CHUNK_BYTES];
    char *target = chunk;
    struct slice source = reader->ready;
    converter_run(converter, &source, &target, chunk + sizeof chunk - CONVERTER_SEQUENCE_MAX_BYTES);
    /* What stopped it may be a character that the window's end has cut, unless it is the first. */
    *is_invalid = source.size == reader->ready.size;
    window_consume(reader, reader->ready.size - source.size);
    if (spool_reader_left(reader) == 0) {
        converter_finish(converter, &target, chunk + sizeof chunk);
    }
    return spool_append(converted, slice_between(chunk, target), error);
}

static bool convert(struct import_job *job, struct utf8_text input, struct slice name,
                    struct spool *converted, struct error *error) {
    struct converter converter;
    if (!converter_open(&converter, name, error)) {
        return false;
    }
    job_begin_stage(job, 0.2);
    struct spool_reader reader = text_reader(input);
    bool is_invalid = false;
    bool ok = true;
    while (ok && !is_invalid && spool_reader_left(&reader) > 0) {
        ok = window_fill(&reader, CONVERTER_SEQUENCE_MAX_BYTES, error) &&
             convert_chunk(&converter, &reader, converted, &is_invalid, error);
        job_progress(job, &reader);
    }
    spool_reader_free(&reader);
    converter_close(&converter);
    if (ok && is_invalid) {
        return FAIL(error, ERROR_BAD_BODY,
                    "line %" PRIu64 ": the text is not valid %.*s; name its encoding with %s",
                    line_at(converted, spool_size(converted)), SLICE_SHOWN(name),
                    JOB_OPTION(job, "encoding", "NAME"));
    }
    return ok;
}

static struct encoding encoding_of_head(struct slice head, struct slice requested) {
    /* UTF-32LE's mark starts with that of UTF-16LE, so it comes first. */
    static const struct {
        const char *bom;
        size_t size;
        const char *name;
    } BOMS[] = {{"\xEF\xBB\xBF", 3, "UTF-8"},
                {"\xFF\xFE\0\0", 4, "UTF-32LE"},
                {"\0\0\xFE\xFF", 4, "UTF-32BE"},
                {"\xFF\xFE", 2, "UTF-16LE"},
                {"\xFE\xFF", 2, "UTF-16BE"}};
    for (size_t at = 0; at < COUNT_OF(BOMS); at++) {
        if (slice_starts_with(head, (struct slice){BOMS[at].bom, BOMS[at].size})) {
            return (struct encoding){slice_of(BOMS[at].name), BOMS[at].size, false};
        }
    }
    /* In UTF-16 every ASCII character has a NUL on the same side. */
    head = slice_head(head, 256);
    size_t nuls[2] = {0};
    for (size_t at = 0; at < head.size; at++) {
        nuls[at % 2] += head.data[at] == '\0';
    }
    for (size_t side = 0; side < 2 && requested.size == 0; side++) {
        if (nuls[side] > head.size / 8 && nuls[side] > 4 * nuls[1 - side] + 1) {
            return (struct encoding){slice_of(side ? "UTF-16LE" : "UTF-16BE"), 0, true};
        }
    }
    return (struct encoding){requested, 0, false};
}

/* UTF-16, UTF-32 and ISO-2022 can pass for UTF-8, but for their NULs and escapes. */
static bool is_ascii_disguise(struct slice head, struct slice charset) {
    return charset.size > 0 && !converter_is_for_utf8(charset) &&
           (slice_contains(head, SLICE("\0")) || slice_contains(head, SLICE("\x1B")));
}

bool encoding_charset_matters(struct slice charset, struct slice text) {
    return charset.size > 0 && !converter_is_for_utf8(charset) &&
           (utf8_valid_size(text) < text.size || is_ascii_disguise(text, charset));
}

static bool read_head(struct import_job *job, const struct spool *input, struct encoding *encoding,
                      struct error *error) {
    struct spool_reader reader = text_reader((struct utf8_text){input, 0});
    bool ok = window_fill(&reader, WINDOW_HEAD_BYTES, error) &&
              import_format_check_not_binary(reader.ready, error);
    struct slice requested = job->options->encoding;
    if (requested.size == 0 && is_ascii_disguise(reader.ready, job->options->charset)) {
        requested = job->options->charset;
    }
    *encoding = encoding_of_head(reader.ready, requested);
    spool_reader_free(&reader);
    return ok;
}

/* Sets *offset to the first byte that is not UTF-8, or to the end. */
static bool find_invalid_utf8(struct utf8_text text, uint64_t *offset, uint8_t *byte,
                              struct error *error) {
    struct spool_reader reader = text_reader(text);
    bool ok;
    while ((ok = window_fill(&reader, UTF8_MAX_CHARACTER_BYTES, error)) && reader.ready.size > 0) {
        size_t size = utf8_valid_size(reader.ready);
        if (size == 0) {
            *byte = (uint8_t)reader.ready.data[0];
            break;
        }
        window_consume(&reader, size);
    }
    *offset = window_offset(&reader);
    spool_reader_free(&reader);
    return ok;
}

/* Ends the message with the encodings that fit the text from the line of `offset` on. */
static void add_suggestions(struct utf8_text text, uint64_t offset, struct error *error) {
    text.start =
        offset - text.start > HINT_LOOKBACK_BYTES ? offset - HINT_LOOKBACK_BYTES : text.start;
    struct spool_reader reader = text_reader(text);
    struct buffer fitting = {0};
    struct error cause;
    if (window_fill(&reader, WINDOW_HEAD_BYTES, &cause)) {
        size_t start = offset - text.start;
        while (start > 0 && !byte_ends_line(reader.ready.data[start - 1])) {
            start--;
        }
        code_pages_suggest(&fitting, slice_after(reader.ready, start));
    }
    cause = *error;
    error_set(error, cause.code, "%s%s%s", cause.message,
              fitting.size > 0 ? "; the bytes fit " : "", buffer_text(&fitting));
    buffer_free(&fitting);
    spool_reader_free(&reader);
}

/* Leaves *encoding as it is for valid UTF-8. Else takes the charset, guesses Windows-1252 or fails.
 */
static bool check_utf8(struct import_job *job, struct utf8_text text, struct encoding *encoding,
                       struct error *error) {
    uint64_t offset;
    uint8_t byte = 0;
    if (!find_invalid_utf8(text, &offset, &byte, error)) {
        return false;
    }
    if (offset == spool_size(text.spool)) {
        return true;
    }
    struct slice charset = job->options->charset;
    if (encoding->name.size == 0 && charset.size > 0 && !converter_is_for_utf8(charset)) {
        encoding->name = charset;
        return true;
    }
    enum windows1252_fit fit = WINDOWS1252_MIXED_WITH_UTF8;
    if (encoding->name.size == 0 && !windows1252_detect(text.spool, &fit, error)) {
        return false;
    }
    if (fit == WINDOWS1252_LIKELY) {
        *encoding = (struct encoding){SLICE("Windows-1252"), 0, true};
        return true;
    }
    error_set(error, ERROR_BAD_BODY,
              "line %" PRIu64 ": byte 0x%02X is not valid UTF-8%s name the encoding with %s",
              line_at(text.spool, offset), byte,
              fit == WINDOWS1252_UNLIKELY ? ", and the text does not look like Windows-1252;"
                                          : ", though the text seems to be; mend that line, or",
              JOB_OPTION(job, "encoding", "NAME"));
    add_suggestions(text, offset, error);
    return false;
}

static bool is_utf8(struct encoding encoding) {
    return encoding.name.size == 0 || converter_is_for_utf8(encoding.name);
}

bool encoding_to_utf8(struct import_job *job, const struct spool *input, struct spool *converted,
                      struct utf8_text *text, struct error *error) {
    struct encoding encoding;
    if (!read_head(job, input, &encoding, error)) {
        return false;
    }
    *text = (struct utf8_text){input, encoding.bom_size};
    if (is_utf8(encoding) && !check_utf8(job, *text, &encoding, error)) {
        return false;
    }
    if (is_utf8(encoding)) {
        return true;
    }
    if (encoding.is_guess) {
        job_warn(job, "the text is not UTF-8 and was read as %.*s, which is a guess; %s sets it",
                 SLICE_SHOWN(encoding.name), JOB_OPTION(job, "encoding", "NAME"));
    }
    bool ok = convert(job, *text, encoding.name, converted, error);
    *text = (struct utf8_text){converted, 0};
    return ok;
}

bool encoding_apply_charset(struct slice charset, const struct spool **input,
                            struct spool *converted, struct error *error) {
    struct utf8_text text = {*input, 0};
    struct spool_reader reader = text_reader(text);
    bool ok = window_fill(&reader, spool_size(*input), error);
    if (ok && encoding_charset_matters(charset, reader.ready)) {
        struct import_job job = {.options = &(struct import_options){.is_from_url = true}};
        struct encoding encoding = encoding_of_head(reader.ready, charset);
        text.start = encoding.bom_size;
        ok = convert(&job, text, encoding.name, converted, error);
        *input = converted;
    }
    spool_reader_free(&reader);
    if (!ok && error->code == ERROR_BAD_BODY) {
        error_set(error, ERROR_BAD_BODY,
                  "the body is not valid %.*s, which Content-Type names as its charset",
                  SLICE_SHOWN(charset));
    }
    return ok;
}
