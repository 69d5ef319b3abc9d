/* The API as the transport's service: it takes each request through its handler's steps, on the
 * event loop, in a pool, or by way of the writer. */
#pragma once

#include "server/http/service.h"

/* Its context is the struct server. */
extern const struct service API_SERVICE;
