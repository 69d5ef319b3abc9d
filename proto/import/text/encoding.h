/* Finds a file's text encoding and gives the rest of the reader valid UTF-8. */
#pragma once

#include "proto/import/job.h"
#include "proto/import/text/window.h"

/* Whether `charset` would make `text` read otherwise than as UTF-8. Clients often declare their
 * default charset whatever they send, so it does not beat valid UTF-8. */
bool encoding_charset_matters(struct slice charset, struct slice text);

/* For a body that is no file of points, so nothing is guessed: if the charset matters, fills
 * `converted` and points *input at it. */
bool encoding_apply_charset(struct slice charset, const struct spool **input,
                            struct spool *converted, struct error *error);

/* Checks that the encoding is known. */
bool encoding_check_name(struct slice name, struct error *error);

/* Sets *text to `input` itself if that is UTF-8, and else to `converted`, which it fills. A byte
 * order mark beats the encoding option, and is left out. A guess adds a warning. */
bool encoding_to_utf8(struct import_job *job, const struct spool *input, struct spool *converted,
                      struct utf8_text *text, struct error *error);
