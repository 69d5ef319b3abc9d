/* The syntax of the INI file: lines of `name = value`, comments and quotes. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { CONFIG_LINE_MAX_BYTES = 64 * 1024 };

/* `value` is the rest of the line, trimmed, with any quotes and comment. */
typedef bool config_handler(void *context, const char *name, struct slice value,
                            struct error *error);

/* Calls `handler` for each entry, until one fails. A message names the file and the line. */
bool config_file_read(const char *path, config_handler *handler, void *context,
                      struct error *error);

enum config_syntax {
    CONFIG_PLAIN,
    CONFIG_LIST,  /* each item between commas may have quotes of its own */
    CONFIG_PROSE, /* #word and a lone quote are text */
};

/* Appends the value without its quotes and comment. Quotes count only around a whole value, and
 * nothing in them is special. A comment starts at a ; or # after a blank, except as in "disk #2".
 */
bool config_value_parse(struct buffer *out, struct slice value, enum config_syntax syntax,
                        struct error *error);

/* As release 0.1 read it: up to a ; after a blank, with quotes and # as part of the value. */
struct slice config_value_verbatim(struct slice value);
