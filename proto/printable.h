/* Users' text, made safe for a terminal or a log. */
#pragma once

#include "base/buffer.h"

/* Appends text with its control characters, and bytes that are not UTF-8, written as \xNN. */
void printable_append(struct buffer *out, struct slice text);
