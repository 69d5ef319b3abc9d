/* iconv from a named encoding to UTF-8. A label of the WHATWG Encoding Standard means what it means
 * to a browser: files that say shift_jis or latin1 are really in Windows's supersets of them. */
#pragma once

#include <iconv.h>

#include "base/error.h"
#include "base/slice.h"

/* No character takes more, in any encoding. */
enum { CONVERTER_SEQUENCE_MAX_BYTES = 16 };

struct converter {
    iconv_t primary;
    iconv_t fallback; /* for characters that the primary lacks */
    bool has_fallback;
    bool is_euc_jp;
};

bool converter_open(struct converter *converter, struct slice label, struct error *error);
void converter_close(struct converter *converter);

/* Converts from the front of *source until `end` is near or a character is cut short, and moves
 * *source and *target on. False if it has stopped at bytes that are no character. */
bool converter_run(struct converter *converter, struct slice *source, char **target, char *end);

/* Writes a letter that was held back in case an accent followed. */
void converter_finish(struct converter *converter, char **target, char *end);

/* What iconv calls the encoding of a known label. */
struct slice converter_iconv_name(struct slice label);

bool converter_is_for_utf8(struct slice label);
