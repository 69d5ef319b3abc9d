/* Numbers as spreadsheets write them: 1234.5, 1,234.5 or 1.234,5. */
#pragma once

#include "base/buffer.h"

/* The marks that a numeral turned out to have. */
enum { NUMERAL_DECIMAL_MARK = 1, NUMERAL_GROUP_MARK = 2 };

/* Whether `text` is a number when `decimal_mark` is '.' or ',' and the other one groups thousands.
 * Codes are not: 00501, +4930123, and integers of more digits than a double holds. Adds to *marks.
 */
bool numeral_fits(struct slice text, char decimal_mark, unsigned *marks);

/* Appends a numeral that fits as a JSON number with the same digits. */
void numeral_append(struct buffer *out, struct slice text, char decimal_mark);
