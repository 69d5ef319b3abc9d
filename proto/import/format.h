/* Tells the kind of a file from its first bytes. */
#pragma once

#include "proto/import/import.h"

enum import_format {
    IMPORT_FORMAT_TABLE,
    IMPORT_FORMAT_TSV,
    IMPORT_FORMAT_GEONAMES,
    IMPORT_FORMAT_JSON, /* with NDJSON and GeoJSON: one reader takes all three */
    IMPORT_FORMAT_FORM,
};

/* `name` is a value of the format option. */
bool import_format_by_name(struct slice name, enum import_format *format, struct error *error);

/* Fails, with advice, if `head` starts a spreadsheet, an archive or another known binary file. */
bool import_format_check_not_binary(struct slice head, struct error *error);

/* The format that the options ask for, or else the one that UTF-8 `head` suggests. */
bool import_format_detect(struct slice head, const struct import_options *options,
                          enum import_format *format, struct error *error);

/* Whether `text` starts with #, // or a Markdown code fence. */
bool line_is_comment(struct slice text);

/* What follows any white space and lines of comment. */
struct slice text_after_comments(struct slice text);
