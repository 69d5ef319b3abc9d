/* Grid coordinates with their digits in groups, as maps and spreadsheets print them. */
#pragma once

#include "base/slice.h"

/* Reads such as 313,177.27, 313.177,27, 313 177 or 2'600'000. False for any other text, and for
 * 313,177 and 313.177, whose mark may be a decimal one. */
bool grouped_number_parse(struct slice text, double *value);
