/* The life of `zgeo serve`: start the threads, listen, obey signals and systemd, stop cleanly. */
#pragma once

#include "server/common/settings.h"

/* In the data directory while a daemon runs: its address, for `zgeo import` to send to. */
#define DAEMON_ADDRESS_FILE "address"

/* Returns after SIGTERM or SIGINT, or if it cannot start or its store breaks. A fault in the
 * settings is ERROR_BAD_PARAMETER. */
bool daemon_run(const struct settings *settings, struct error *error);
