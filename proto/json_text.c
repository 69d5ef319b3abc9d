#include "proto/json_text.h"

#include <inttypes.h>
#include <jansson.h>

#include "base/json_view.h"
#include "base/memory.h"
#include "index/geo/shape.h"
#include "proto/json_fast.h"

static bool fail_at(struct text_position start, uint64_t line, uint64_t column, const char *cause,
                    struct error *error) {
    return FAIL(error, ERROR_BAD_BODY, "line %" PRIu64 ", column %" PRIu64 ": invalid JSON: %s",
                start.line + line - 1, line == 1 ? start.column + column - 1 : column, cause);
}

static bool validate(struct slice text, struct text_position start, struct error *error) {
    json_error_t problem;
    size_t flags =
        JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL;
    json_t *tree = json_loadb(slice_text(text), text.size, flags, &problem);
    if (!tree) {
        return fail_at(start, problem.line > 0 ? (uint64_t)problem.line : 1,
                       problem.column > 0 ? (uint64_t)problem.column : 1, problem.text, error);
    }
    json_decref(tree);
    return true;
}

/* The size of the string that `text` starts with, quotes included. */
static size_t string_size(struct slice text) {
    size_t at = 1;
    while (at < text.size && text.data[at] != '"') {
        at += text.data[at] == '\\' ? 2 : 1;
    }
    return at < text.size ? at + 1 : text.size;
}

static void append_compact_string(struct buffer *out, struct slice string) {
    if (!memchr(string.data, '\\', string.size)) {
        buffer_append(out, string);
        return;
    }
    struct buffer text = {0};
    json_view_unescape(&text, json_view_inside(string));
    json_text_append_string(out, buffer_slice(&text));
    buffer_free(&text);
}

size_t json_text_minify(struct buffer *out, struct slice text) {
    size_t depth = 0;
    size_t deepest = 0;
    while (text.size > 0) {
        char byte = text.data[0];
        size_t size = byte == '"' ? string_size(text) : 1;
        if (byte == '"') {
            append_compact_string(out, slice_head(text, size));
        } else if (!byte_is_space(byte) && byte != '\0') { /* jansson skips a NUL after a number */
            buffer_append_byte(out, byte);
            depth += byte == '{' || byte == '[';
            depth -= (byte == '}' || byte == ']') && depth > 0;
            deepest = depth > deepest ? depth : deepest;
        }
        text = slice_after(text, size);
    }
    return deepest;
}

/* The depth is checked first: jansson has a limit of its own, which is not the one to name. */
static bool compact_with_jansson(struct buffer *out, struct slice text, struct text_position start,
                                 struct error *error) {
    if (json_text_minify(out, text) > JSON_MAX_DEPTH) {
        return FAIL(error, ERROR_BAD_BODY,
                    "line %" PRIu64 ", column %" PRIu64
                    ": the JSON is nested more than %d levels deep",
                    start.line, start.column, JSON_MAX_DEPTH);
    }
    return validate(text, start, error);
}

bool json_text_compact(struct buffer *out, struct slice text, struct text_position start,
                       struct error *error) {
    size_t former_size = out->size;
    struct slice value = slice_trim(text);
    if (value.size > 0 && json_fast_compact(out, value) == value.size) {
        return true;
    }
    out->size = former_size;
    if (!compact_with_jansson(out, text, start, error)) {
        out->size = former_size;
        return false;
    }
    return true;
}

bool json_text_check_counts(struct slice text, const char *name, struct error *error) {
    /* For triangles with heights. */
    static const struct {
        char mark;
        int most;
        const char *what;
    } LIMITS[] = {{'{', 100000, "objects"},
                  {'[', 2 * SHAPE_MAX_VERTICES, "arrays"},
                  {',', 4 * SHAPE_MAX_VERTICES, "values"}};
    for (size_t limit = 0; limit < COUNT_OF(LIMITS); limit++) {
        size_t most = (size_t)LIMITS[limit].most;
        size_t count = 0;
        for (size_t at = 0; text.size > most && at < text.size; at++) {
            count += text.data[at] == LIMITS[limit].mark;
        }
        if (count > most) {
            return FAIL(error, ERROR_TOO_LARGE, "%s has more than %zu %s", name, most,
                        LIMITS[limit].what);
        }
    }
    return true;
}

void json_text_append_string(struct buffer *out, struct slice text) {
    buffer_append_byte(out, '"');
    json_view_escape(out, text);
    buffer_append_byte(out, '"');
}

/* Indents grow with depth, so deep data could become 65 times as large. Hence an allowance of white
 * space, which each byte of JSON adds to. Data of any usual shape never uses it up. */
enum { INDENT_FREE_BYTES = 16 * 1024 };

static void break_line(struct buffer *out, size_t depth, size_t *allowance) {
    size_t size = 1 + 2 * depth;
    if (size <= *allowance) {
        *allowance -= size;
        char *text = memset(buffer_reserve(out, size), ' ', size);
        text[0] = '\n';
        out->size += size;
    }
}

/* The size of the next piece that stays on one line. */
static size_t token_size(struct slice text) {
    if (text.data[0] == '"') {
        return string_size(text);
    }
    return slice_starts_with(text, SLICE("{}")) || slice_starts_with(text, SLICE("[]")) ? 2 : 1;
}

void json_text_indent(struct buffer *out, struct slice compact, size_t *depth) {
    size_t allowance = INDENT_FREE_BYTES;
    while (compact.size > 0) {
        struct slice token = slice_head(compact, token_size(compact));
        compact = slice_after(compact, token.size);
        allowance += (JSON_INDENT_MAX_GROWTH - 1) * token.size;
        int mark = token.size == 1 ? token.data[0] : 0;
        if ((mark == '}' || mark == ']') && *depth > 0) {
            break_line(out, --*depth, &allowance);
        }
        buffer_append(out, token);
        if (mark == '{' || mark == '[') {
            break_line(out, ++*depth, &allowance);
        } else if (mark == ',') {
            break_line(out, *depth, &allowance);
        } else if (mark == ':') {
            allowance--;
            buffer_append_byte(out, ' ');
        }
    }
}
