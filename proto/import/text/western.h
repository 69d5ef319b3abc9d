/* Judges whether bytes that are not UTF-8 read as Western European text in Windows-1252. Nearly
 * any bytes can be decoded that way, so the test is whether the result looks like words. */
#pragma once

#include "proto/import/text/window.h"

enum western_verdict {
    WESTERN_LIKELY,
    WESTERN_MIXED_WITH_UTF8,
    WESTERN_UNLIKELY,
};

bool western_judge(const struct spool *input, enum western_verdict *verdict, struct error *error);
