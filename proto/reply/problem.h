/* An error as the API shows it. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

unsigned problem_status(enum error_code code);

/* Appends {"error":{"code":...,"message":...}}. */
void problem_append(struct buffer *out, const struct error *error);
