/* The GeoNames dump: 19 columns parted by tabs, without a header and without quoting. */
#pragma once

#include "proto/import/table/rows.h"

#define GEONAMES_DIALECT ((struct dialect){.separator = '\t'})

enum { GEONAMES_COLUMNS = 19, GEONAMES_ALTERNATE_NAMES = 3 };

/* The header that the file lacks. */
struct table_row geonames_header(void);

/* Whether the first line of `text` is a row of the dump. */
bool geonames_is_dump(struct slice text);

/* The other columns are text, even where a code is all digits. */
bool geonames_is_number(size_t column);
