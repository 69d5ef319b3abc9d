/* What the listener, the event loops and their connections share. */
#pragma once

#include "server/common/settings.h"
#include "server/http/service.h"

struct transport {
    const struct service *service;
    void *service_context;
    const struct settings *settings; /* for the limits and timeouts */
    const char *temp_directory;      /* for large bodies */

    atomic_uint_fast64_t connection_count;
    atomic_uint_fast64_t buffered_bytes; /* see memory_quota.c */
};
