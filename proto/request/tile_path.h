/* Which tile a URL names. */
#pragma once

#include "base/error.h"
#include "base/slice.h"
#include "index/tile/tile.h"

/* `text` is Z/X/Y, and ends at its first dot. A failure is ERROR_BAD_PARAMETER. */
bool tile_path_read(struct slice text, struct tile *tile, struct error *error);
