/* The thread that runs a dispatcher for each webhook. */
#pragma once

#include "server/core/server.h"

struct webhook_sender;

/* Loads libcurl. Call it only if webhook-hosts names any. */
struct webhook_sender *webhook_sender_start(struct server *server, struct error *error);

/* The server must be stopping, and still take writes. A request under way is broken off, and sent
 * again after the next start. It takes NULL. */
void webhook_sender_stop(struct webhook_sender *sender);
