/* The table of query parameters: their names, where each applies, and how its text is read. */
#pragma once

#include "proto/request/search.h"

/* Sets the parameter `name` from text, as in a URL. */
bool parameter_set_text(struct search *search, struct slice name, struct slice text,
                        struct error *error);

/* The same from a compact JSON value. null leaves it unset. */
bool parameter_set_json(struct search *search, struct slice name, struct slice value,
                        struct error *error);

/* Call after the last parameter. It reads those that may come in parts, or depend on another. */
bool parameters_finish(struct search *search, struct error *error);

/* Whether `name` is that of a parameter on this route or any that reads, or looks like a slip for
 * one. */
bool parameter_resembles(const struct search *search, struct slice name);

/* Whether the query of any batch takes a parameter of this name. */
bool parameter_is_for_batches(struct slice name);

/* A switch such as `pretty`: true when bare. */
bool parameter_read_switch(const char *name, struct slice text, bool *is_on, struct error *error);
