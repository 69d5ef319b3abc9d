/* The text of a Shapefile's fields, whose declared encoding is often wrong or missing. Where it is
 * in doubt, GDAL is told that it is Latin-1, which keeps every byte, and that is undone here. So
 * the reader gets the file's own bytes to judge, whatever GDAL would do to text that is not UTF-8.
 */
#pragma once

#include "base/buffer.h"

/* A zeroed struct changes nothing. */
struct dbf_text {
    struct buffer open_option; /* for GDAL; empty if it is to follow the file */
    bool restores_bytes;
    bool is_utf8;
    bool has_cut_character; /* at the end of some value or name */
    struct buffer line;
};

/* `label` is that of --encoding, and `declared` GDAL's name for the file's. Either may be empty. */
void dbf_text_choose(struct dbf_text *text, struct slice label, struct slice declared);

/* Takes a line of GDAL's JSON or CSV. The result lasts until the next call. A field's width is in
 * bytes, so writers cut UTF-8 within a character; such a rest becomes U+FFFD. */
struct slice dbf_text_restore(struct dbf_text *text, struct slice line);

void dbf_text_free(struct dbf_text *text);
