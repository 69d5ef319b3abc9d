/* Which handler serves which method and path, and what it needs. */
#pragma once

#include "server/api/exchange.h"

/* Decides on a request from its head alone, before any body is read: finds the route, checks
 * access, and sets the body's limit and exchange->next_handler. */
bool routes_admit(struct exchange *exchange, struct error *error);

/* Whether it changes the store. `route` may be NULL. */
bool routes_writes(const struct route *route);

/* A route's name and number in the metrics. `route` may be NULL. */
const char *routes_label(const struct route *route, size_t *number);
