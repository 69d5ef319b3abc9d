/* The fields of a point's properties. A field is named by its keys joined with dots, still JSON
 * escaped; the elements of an array share the array's name. */
#pragma once

#include "base/buffer.h"

/* `indexed_fields` is a compact JSON array of names, or empty for all. A name covers the fields
 * below it. */
bool fields_include(struct slice indexed_fields, struct slice field);

/* Room that is reused from one point to the next. A zeroed struct is ready. */
struct fields_walk {
    struct buffer path;
    struct buffer text;
};

void fields_walk_free(struct fields_walk *walk);

/* `value` is a compact JSON string, number, boolean or null. Returns whether to go on. */
typedef bool field_visitor(void *context, struct slice field, struct slice value);

/* Visits each value of each field, in one pass over the text however deep it nests. */
void fields_visit(struct fields_walk *walk, struct slice properties, field_visitor *visit,
                  void *context);

/* The text that the JSON string `value` stands for. It lasts until the next call. */
struct slice fields_unescape(struct fields_walk *walk, struct slice value);
