/* One point as the fields of a form: lat=48.86&lon=2.29&name=Tower. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Told from the text, since `curl -d` labels any body as a form. */
bool form_is_likely(struct slice text);

/* Appends the fields as a compact JSON object. Each is typed as a table's cell would be, and an
 * empty one is left out. "properties" and "geometry" may hold a JSON object. */
bool form_to_json(struct buffer *out, struct slice form, struct error *error);
