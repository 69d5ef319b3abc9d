/* The thread that turns the passing of time into writes: it removes expired points, fires the holds
 * and dwells of fences, and trims their events. Each write is a bounded batch. Queries hide expired
 * points meanwhile, so only the promptness of events depends on its pace. */
#pragma once

#include "server/core/server.h"

struct sweeper;

struct sweeper *sweeper_start(struct server *server);

/* The server must be stopping, and still take writes. */
void sweeper_stop(struct sweeper *sweeper);
