/* Conditions of `where` that are legal, but look like habits from SQL or from other APIs. */
#pragma once

#include "index/text/filter.h"
#include "proto/warnings.h"

/* Warns of the likeliest slip in the filter's last condition, which was written as `text`. Where
 * any match would prove that the condition was meant, the warning goes to `if_no_match`. */
void where_warnings_add(const struct filter *filter, struct slice text, struct warnings *always,
                        struct warnings *if_no_match);
