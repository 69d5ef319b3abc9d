#include "server/common/config_file.h"

#include <ini.h>
#include <stdio.h>

struct config_parser {
    config_handler *handler;
    void *context;
    FILE *file;
    int line;
    bool has_failed;
    struct error *error;
};

/* inih would take the rest of a line that does not fit for a line of its own. */
static char *read_line(char *line, int size, void *context) {
    struct config_parser *parser = context;
    if (parser->has_failed || !fgets(line, size, parser->file)) {
        return NULL;
    }
    parser->line++;
    if (strlen(line) + 1 < (size_t)size || strchr(line, '\n')) {
        return line;
    }
    char first = line[strspn(line, " \t")];
    if (first != '#' && first != ';') {
        parser->has_failed = true;
        error_set(parser->error, ERROR_BAD_PARAMETER,
                  "it is longer than %d bytes; give a list on several lines, each with its name",
                  CONFIG_LINE_MAX_BYTES);
        return NULL;
    }
    for (int byte = 0; byte != '\n' && byte != EOF;) {
        byte = fgetc(parser->file);
    }
    return line;
}

static int handle_entry(void *context, const char *section, const char *name, const char *value) {
    (void)section; /* sections only group lines for the reader */
    struct config_parser *parser = context;
    parser->has_failed = !parser->handler(parser->context, name, slice_of(value), parser->error);
    return !parser->has_failed;
}

/* inih knows no quotes, so it must leave comments after a value to us. */
static void configure_inih(void) {
    ini_allow_inline_comments = false;
    ini_allow_multiline = false;
    ini_use_stack = false;
    ini_max_line = CONFIG_LINE_MAX_BYTES + (int)sizeof "\n";
    ini_initial_alloc = ini_max_line;
}

bool config_file_read(const char *path, config_handler *handler, void *context,
                      struct error *error) {
    struct config_parser parser = {handler, context, fopen(path, "re"), .error = error};
    if (!parser.file) {
        return FAIL_ERRNO(error, "cannot read the configuration file %s", path);
    }
    configure_inih();
    int bad_line = ini_parse_stream(read_line, &parser, handle_entry, &parser);
    bool is_unreadable = ferror(parser.file);
    fclose(parser.file);
    if (is_unreadable) {
        return FAIL_ERRNO(error, "cannot read the configuration file %s", path);
    }
    if (parser.has_failed) {
        error_prefix(error, "%s, line %d: ", path, parser.line);
        return false;
    }
    if (bad_line != 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s, line %d: expected name = value", path,
                    bad_line);
    }
    return true;
}

static bool starts_word(struct slice text, size_t at) {
    return at == 0 || byte_is_space(text.data[at - 1]);
}

static bool starts_comment(struct slice text, size_t at, enum config_syntax syntax) {
    if (text.data[at] != '#') {
        return text.data[at] == ';';
    }
    if (at + 1 == text.size || byte_is_space(text.data[at + 1])) {
        return true;
    }
    return syntax != CONFIG_PROSE && !byte_is_digit(text.data[at + 1]);
}

static struct slice before_comment(struct slice text, enum config_syntax syntax) {
    size_t at = 0;
    while (at < text.size && !(starts_word(text, at) && starts_comment(text, at, syntax))) {
        at++;
    }
    return slice_trim(slice_head(text, at));
}

static bool starts_with_quote(struct slice text) {
    return text.size > 0 && (text.data[0] == '"' || text.data[0] == '\'');
}

/* Splits text that starts with a quote at the next quote of that kind. False if there is none. */
static bool split_quoted(struct slice text, struct slice *inside, struct slice *rest) {
    *rest = slice_after(text, 1);
    *inside = slice_cut(rest, text.data[0]);
    *rest = slice_trim(*rest);
    return inside->size + 1 < text.size;
}

static bool is_comment_or_empty(struct slice text) {
    return text.size == 0 || text.data[0] == '#' || text.data[0] == ';';
}

static void append_list(struct buffer *out, struct slice list) {
    while (list.size > 0) {
        struct slice item = slice_trim(slice_cut(&list, ','));
        struct slice inside;
        struct slice rest;
        if (starts_with_quote(item) && split_quoted(item, &inside, &rest) && rest.size == 0) {
            item = inside;
        }
        buffer_append(out, item);
        buffer_append_text(out, list.size > 0 ? "," : "");
    }
}

bool config_value_parse(struct buffer *out, struct slice value, enum config_syntax syntax,
                        struct error *error) {
    if (starts_with_quote(value)) {
        struct slice inside;
        struct slice rest;
        bool is_closed = split_quoted(value, &inside, &rest);
        if (is_closed && is_comment_or_empty(rest)) {
            buffer_append(out, inside);
            return true;
        }
        if (!is_closed && syntax != CONFIG_PROSE) {
            return FAIL(error, ERROR_BAD_PARAMETER, "the quote %c is not closed", value.data[0]);
        }
    }
    if (syntax == CONFIG_LIST) {
        append_list(out, before_comment(value, syntax));
    } else {
        buffer_append(out, before_comment(value, syntax));
    }
    return true;
}

struct slice config_value_verbatim(struct slice value) {
    size_t at = 0;
    while (at < value.size && !(starts_word(value, at) && value.data[at] == ';')) {
        at++;
    }
    return slice_trim(slice_head(value, at));
}
