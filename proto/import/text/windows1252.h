/* Detects whether bytes that are not UTF-8 read as Western European text in Windows-1252. Nearly
 * any bytes can be decoded that way, so the test is whether the result looks like words. */
#pragma once

#include "proto/import/text/window.h"

enum windows1252_fit {
    WINDOWS1252_LIKELY,
    WINDOWS1252_MIXED_WITH_UTF8,
    WINDOWS1252_UNLIKELY,
};

bool windows1252_detect(const struct spool *input, enum windows1252_fit *fit, struct error *error);
