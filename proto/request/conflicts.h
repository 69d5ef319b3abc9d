/* Which parameters of a search are missing, or do not go together. Each function returns the
 * message for the first such fault, or NULL. */
#pragma once

#include "proto/request/search.h"

/* As far as the request alone tells. */
const char *conflict_in_request(const struct search *search);

/* Once the collection's kind and a stored shape are known. */
const char *conflict_when_bound(const struct search *search);
