/* One client's socket: it reads a request, has the service answer it, sends the reply, and starts
 * over. It handles one request at a time, so pipelined replies keep their order. */
#pragma once

#include "server/http/worker.h"

/* Hands an accepted socket to a worker, from any thread. One that `is_over_limit` gets a 503. */
void connection_open(struct worker *worker, int socket, bool is_over_limit);

/* Answers the connections of the worker's round. */
void connections_serve_round(struct worker *worker);
/* Ends the worker's connections that are past their deadline, or idle while it is stopping, and
 * looks whether the clients of parked calls are still there. */
void connections_check(struct worker *worker);
