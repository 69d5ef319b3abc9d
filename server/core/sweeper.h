/* The thread that removes expired points, a batch at a time. Queries hide them meanwhile, so
 * nothing depends on its pace. */
#pragma once

#include "server/core/server.h"

struct sweeper;

struct sweeper *sweeper_start(struct server *server);

/* The server must be stopping, and still take writes. */
void sweeper_stop(struct sweeper *sweeper);
